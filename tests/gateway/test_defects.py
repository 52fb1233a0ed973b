"""A programming error in one part of the gateway."""

import time
from contextlib import ExitStack
from unittest.mock import Mock

import pytest

from gateway.fake_node import kinds
from ondol_gateway.commissioning.flow import Commissioning
from ondol_gateway.control.jobs import Jobs
from ondol_gateway.control.planning.planner import Planner
from ondol_gateway.energy.totals import EnergyTotals
from ondol_gateway.findings.watch import Watch
from ondol_gateway.service.defects import REMEMBERED_S
from ondol_gateway.service.serving import _go_live

PARTS = [(Watch, "verdicts"), (Planner, "tend"), (Commissioning, "tend"), (EnergyTotals, "step"), (Jobs, "collect")]


@pytest.mark.parametrize(("owner", "method"), PARTS)
def test_a_real_home_still_stores_and_obeys_and_says_so_until_it_passes(home, monkeypatch, caplog, owner, method):
    gateway = home.gateway
    with monkeypatch.context() as patch, ExitStack() as bridging:
        patch.setattr(time, "time", lambda: home.now)
        _go_live(gateway, bridging, "127.0.0.1", home.port)
    home.join()
    with monkeypatch.context() as patch:
        patch.setattr(owner, method, Mock(side_effect=ZeroDivisionError))
        for _ in range(14):
            assert "ack" in kinds(home.sample())
        gateway.update_totals()
        gateway.set_setpoint("living", 23)
        assert "zone/living" in home.accept(home.pump())
    assert home.query("SELECT count(*) FROM samples") == [(14,)]
    [problem] = gateway.defect_problems
    assert "ZeroDivisionError" in problem
    assert caplog.text.count("Traceback (most recent call last)") == 1
    home.now += REMEMBERED_S
    home.pump()
    assert gateway.defect_problems == []


def test_a_simulation_ends_with_the_error(home, monkeypatch):
    monkeypatch.setattr(Planner, "tend", Mock(side_effect=ZeroDivisionError))
    with pytest.raises(ZeroDivisionError):
        home.pump()
