"""A gateway that must find the time itself, with the computer's clocks played by the test."""

import logging
import time

import pytest

from gateway.fake_node import START, kinds, report
from ondol_gateway.nodes.clock import TIME_SERVICE_WAIT_S, ClockReading, SiteClock, read_system_clock

HOUR, DAY, YEAR = 3600, 86400, 365 * 86400
ERRORS = [-START, -3 * YEAR, -6 * HOUR, -600, 600, 6 * HOUR, 3 * YEAR]


class Computer:
    """It has just started with a clock that is `error` seconds off. `home.now` stays the true time."""

    def __init__(self, home, error, synchronised=False):
        self.home, self.error, self.synchronised, self.started = home, error, synchronised, home.now - 30
        home.restart()
        gateway = home.gateway
        gateway.open_clock(self.read)
        gateway.process = lambda _, process=gateway.process, **waiting: process(None, **waiting)

    def read(self):
        return ClockReading(self.home.now + self.error, self.home.now - self.started, self.synchronised)


def hello(home, clock):
    return home.send("hello", {"uptime": home.now - START, "time": clock, "firmware": "1", "held": home.held})


def given(got):
    return [message["time"] for kind, message in got if kind == "time"]


def stored(home):
    return [time - START for (time,) in home.query("SELECT time FROM samples ORDER BY id")]


def with_history(home):
    home.join()
    home.run(15)
    home.now += 2 * HOUR


@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize("history", [True, False])
def test_a_node_that_kept_the_time_outvotes_a_clock_that_nothing_has_set(home, error, history):
    if history:
        with_history(home)
    Computer(home, error)
    got = hello(home, home.now)
    assert given(got) == [home.now]
    assert all(0 < put["expires"] - home.now <= 300 for kind, put in got if kind == "put")
    assert "ack" in kinds(home.sample())
    assert stored(home)[-1] == home.now - START
    assert ("behind" if error < 0 else "ahead of") in home.gateway.clock.problem


def test_the_time_service_arrives_and_each_way_has_one_line_in_the_log(home, caplog):
    with_history(home)
    computer = Computer(home, -6 * HOUR)
    caplog.set_level(logging.INFO, "ondol_gateway.nodes.clock")
    caplog.clear()
    hello(home, home.now)
    home.run(15)
    computer.error, computer.synchronised = 0, True
    home.run(15)
    assert [record.levelname for record in caplog.records if record.name.endswith("clock")] == ["WARNING", "INFO"]
    assert home.gateway.clock.problem is None
    assert stored(home)[3:] == [900 + 2 * HOUR + 300 * number for number in range(1, 7)]


@pytest.mark.parametrize("error", [-6 * HOUR, 3 * YEAR])
def test_after_a_power_cut_of_the_whole_house_no_time_is_given_until_the_time_service_answers(home, error):
    with_history(home)
    computer = Computer(home, error)
    assert set(kinds(hello(home, None))) == {"ask"}
    home.send("live", report(home.now, time=None, supply=70.0))
    assert home.gateway.nodes["node1"].report.supply == 70
    home.now += 120
    computer.error, computer.synchronised = 0, True
    assert kinds(home.idle(1)) == ["ask"]
    assert given(hello(home, None)) == [home.now]


@pytest.mark.parametrize("node_time", [None, START - DAY])
def test_a_home_without_internet_goes_on_from_its_history(home, node_time):
    with_history(home)
    Computer(home, -6 * HOUR)
    assert given(hello(home, node_time)) == []
    assert "ask" in kinds(home.idle(TIME_SERVICE_WAIT_S // 60))
    assert given(hello(home, node_time)) == [START + 900 + TIME_SERVICE_WAIT_S]
    assert given(hello(home, START + 900 + TIME_SERVICE_WAIT_S)) == [START + 900 + TIME_SERVICE_WAIT_S]
    assert "last stored sample" in home.gateway.clock.problem  # its own time, echoed, is no evidence


def test_a_clock_that_is_set_by_hand_is_believed(home):
    computer = Computer(home, -DAY)
    hello(home, home.now - HOUR)
    computer.error = 0
    assert kinds(home.idle(1)) == ["ask"]
    assert given(hello(home, home.now - HOUR)) == [home.now]
    assert home.gateway.clock.problem is None


def test_a_synchronised_clock_outvotes_a_node(home):
    Computer(home, 0, synchronised=True)
    assert given(hello(home, home.now + DAY)) == [home.now]


def test_a_clock_of_1970_is_never_used_without_evidence():
    clock = SiteClock(None, lambda: ClockReading(YEAR, YEAR, False))
    clock.update({"node1": None})
    assert not clock.usable


@pytest.mark.parametrize("step", [DAY, 240, -240, -DAY])
def test_after_a_step_the_node_is_asked_at_once_stays_online_and_its_samples_follow_the_new_clock(home, step):
    computer = Computer(home, 0, synchronised=True)
    home.join()
    home.run(10)
    computer.error = step
    assert kinds(home.idle(5))[0] == "ask"
    node, now = home.gateway.nodes["node1"], home.now + step
    assert node.is_online(now)
    assert not node.states["living"].is_stale(now)
    on_its_way = report(home.now, seq=3)
    assert "ack" not in kinds(home.send("sample", on_its_way))
    assert given(hello(home, home.now)) == [now]
    assert "ack" in kinds(home.send("sample", on_its_way))
    assert stored(home) == [300, 600, 900 + step]


@pytest.mark.parametrize("home", ["mosquitto"], indirect=True)
def test_a_restart_behind_another_broker_asks_the_nodes_at_once(home):
    home.join()
    Computer(home, 0, synchronised=True)
    assert kinds(home.idle(2)) == ["ask"]


def test_a_first_start_does_not_wait_for_a_time_service(home):
    Computer(home, 0)
    assert given(hello(home, None)) == [home.now]


def test_health_says_that_the_clock_is_in_doubt(home, request):
    with_history(home)
    Computer(home, -6 * HOUR)
    assert "not yet known" in request.getfixturevalue("web").get("/health").json()["clock_problem"]


def test_this_computers_clock_can_be_read():
    before, reading = time.time(), read_system_clock()
    assert before <= reading.time <= time.time()
    assert 0 < reading.uptime < reading.time
