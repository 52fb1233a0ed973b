"""A programming error in one part of the gateway."""

from unittest.mock import Mock

import pytest

from gateway.fake_node import kinds
from ondol_gateway.commissioning.flow import Commissioning
from ondol_gateway.control.jobs import Jobs
from ondol_gateway.control.planning.planner import Planner
from ondol_gateway.energy.totals import EnergyTotals
from ondol_gateway.findings.watch import Watch
from ondol_gateway.service.scheduler import REMEMBERED_S

PARTS = [(Watch, "verdicts"), (Planner, "run"), (Commissioning, "next_due"), (EnergyTotals, "run"), (Jobs, "next_due")]


@pytest.mark.parametrize(("owner", "method"), PARTS)
def test_a_real_home_still_stores_and_obeys_and_says_so_until_it_passes(home, monkeypatch, caplog, owner, method):
    gateway = home.gateway
    gateway.scheduler.strict = False  # as it is by default
    home.join()
    with monkeypatch.context() as patch:
        patch.setattr(owner, method, Mock(side_effect=ZeroDivisionError))
        for _ in range(14):
            assert "ack" in kinds(home.sample())
        gateway.update_totals()
        gateway.set_setpoint("living", 23)
        assert "zone/living" in home.accept(home.pump())
    assert home.query("SELECT count(*) FROM samples") == [(14,)]
    [problem] = gateway.scheduler.failures(home.now)
    assert "ZeroDivisionError" in problem
    assert caplog.text.count("Traceback (most recent call last)") == 1
    home.now += REMEMBERED_S
    home.pump()
    assert gateway.scheduler.failures(home.now) == []


def test_a_simulation_ends_with_the_error(home, monkeypatch):
    monkeypatch.setattr(Planner, "run", Mock(side_effect=ZeroDivisionError))
    with pytest.raises(ZeroDivisionError):
        home.pump()
