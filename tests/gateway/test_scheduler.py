"""A programming error in one part of the gateway."""

import sys
from unittest.mock import Mock

import pytest

from gateway.fake_node import kinds
from ondol_gateway.commissioning.flow import Commissioning
from ondol_gateway.control.jobs import Jobs
from ondol_gateway.control.planning.planner import Planner
from ondol_gateway.energy.totals import EnergyTotals
from ondol_gateway.findings.watch import Watch
from ondol_gateway.service import tasks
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
        assert "zone/living" in home.accept(home.process())
    assert home.query("SELECT count(*) FROM samples") == [(14,)]
    [problem] = gateway.scheduler.failures(home.now)
    assert "ZeroDivisionError" in problem
    assert caplog.text.count("Traceback (most recent call last)") == 1
    home.now += REMEMBERED_S
    home.process()
    assert gateway.scheduler.failures(home.now) == []


def test_a_simulation_ends_with_the_error(home, monkeypatch):
    monkeypatch.setattr(Planner, "run", Mock(side_effect=ZeroDivisionError))
    with pytest.raises(ZeroDivisionError):
        home.process()


NEW_TASK = """
from ondol_gateway.service.scheduler import Periodic

times = []

def tasks(parts):
    yield Periodic("counting", 600, times.append)
"""


def test_a_new_periodic_task_takes_one_file_and_one_line(home, tmp_path, monkeypatch):
    (tmp_path / "counting.py").write_text(NEW_TASK)
    monkeypatch.setattr(tasks, "__path__", [*tasks.__path__, str(tmp_path)])
    monkeypatch.setattr(tasks, "ORDER", (*tasks.ORDER, "counting"))
    home.restart()
    times, start = sys.modules.pop(f"{tasks.__name__}.counting").times, home.now + 60
    home.idle(21)
    home.now = start  # the clock steps back
    home.idle(1)
    assert [time - start for time in times] == [0, 600, 1200, 60]
