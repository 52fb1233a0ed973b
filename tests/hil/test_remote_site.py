"""A site with remote sensors, a shared pump and one heat source, on the bench."""

from contextlib import closing

import pytest

from hil.test_loop import SITE, START, TWO_NODES, Steady, simulate
from ondol_gateway.site import parse_site
from ondol_hil.bench import Bench
from ondol_hil.faults import kinds
from ondol_hil.faults.staging import FaultBench
from ondol_hil.house import House
from ondol_hil.weather import generated

SENSORS = """
[remote]
air.living = { topic = "zigbee2mqtt/living", key = "temperature" }
air."étude" = { node = "down" }
"""
ON_ONE_NODE = parse_site(TWO_NODES + '[remote]\npump = { node = "down" }\nsupply = { node = "down" }', "site.toml")


def commands(bench, minutes):
    return [bench.step() and bench.last_command for _ in range(minutes)]


def test_remote_sensors_neither_blind_a_simulated_node_nor_change_the_run(tmp_path):
    assert simulate(tmp_path / "remote", TWO_NODES + SENSORS, days=0.1) == simulate(tmp_path / "wired", days=0.1)


def test_a_node_without_relay_or_probe_has_both_from_its_peer_until_the_broker_stops():
    reports = []
    plant = Steady({"living": 26.0, "étude": 12.0})
    with Bench(ON_ONE_NODE, plant, on_report=lambda _, report: reports.append(report)) as bench:
        assert commands(bench, 11)[-1] == {"valves": {"living": 0, "étude": 1}, "pump": 1, "demand": 1}
        assert [report["supply"] for report in reports[-2:]] == [35, 35]
        bench.stop_gateway()
        assert commands(bench, 20)[-1] == {"valves": {"living": 0, "étude": 1}, "pump": 0, "demand": 0}
        assert [report["supply"] for report in reports[-2:]] == [35, None]
        assert bench.lost_messages == 0


@pytest.mark.parametrize("outage", [kinds.BrokerLoss, kinds.SilentBroker])
def test_messages_between_nodes_suffer_the_wires_faults(outage):
    faults = [
        kinds.SensorFault(at=0, sensor="air", zone="living", value=26.0),
        kinds.SensorFault(at=0, sensor="air", zone="étude", value=12.0),
        outage(at=600, until=1200, node="up"),
    ]
    house = House(ON_ONE_NODE, generated(ON_ONE_NODE, 1), START, None, 1)
    with closing(house), FaultBench(ON_ONE_NODE, house, faults) as bench:
        pump = [command["pump"] for command in commands(bench, 25)]
    assert (pump[9], pump[12:20], pump[24]) == (1, [0] * 8, 1)


def test_a_pump_that_is_exercised_calls_for_no_heat():
    with Bench(parse_site(SITE, "site.toml"), Steady({"living": 22.0, "étude": 21.0})) as bench:
        bench.gateway.set_setpoint("living", 10)
        bench.gateway.set_setpoint("étude", 10)
        day = commands(bench, 1470)
    assert {(command["pump"], command["demand"]) for command in day} == {(0, 0), (1, 0)}
