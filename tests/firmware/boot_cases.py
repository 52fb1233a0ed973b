"""Cases for `main.py` with the whole firmware behind it, each run in a MicroPython and a folder of its own."""

# ruff: noqa: PTH123

import json
import os
import sys

import chips
from chips import clock, esp32, one_wire, radio
from chips.i2c_chips import Mcp23017

chips.install()
os.chdir(sys.argv[2])

from ondol_node.flash import Flash  # noqa: E402

ROM = "28ff641e0f000034"
VALVE, PUMP, DEMAND = (0x20, 3), 25, 26
OFF = {VALVE: 1, PUMP: 1, DEMAND: 0}
WIRING = {
    "buses": {"onewire": [4], "i2c": {"sda": 21, "scl": 22}},
    "sensors": {"air/room": {"kind": "ds18b20", "rom": ROM}},
    "outputs": {
        "valve/room": [{"expander": "mcp23017", "pin": 3, "active_low": True}],
        "pump": [{"gpio": PUMP, "active_low": True}],
        "demand": [{"gpio": DEMAND}],
    },
}
REWIRED = dict(WIRING, outputs=dict(WIRING["outputs"], demand=[{"gpio": 27}]))
HEATING_S = 420

expander = Mcp23017(0x20)
one_wire.Probe(4, ROM, 4)  # frost
clock.shortest_sleep_ms = 250
nodes = []
with open("given.json") as file:
    given = json.load(file)
for key, body in given["documents"]:
    Flash("data").save(key, 1, body)
with open("config.json", "w") as file:
    json.dump(dict(given["config"], version=1, hardware=WIRING, wifi={"ssid": "home", "password": "secret"}), file)


class Watchdog(BaseException):
    pass


def boot(*events):
    """Run main.py with (second, action) events, and say how it ended. Ctrl-C comes after the last, unless it does."""
    began, waiting = clock.now, list(events)
    waiting.append((waiting[-1][0] + 200, interrupt))
    esp32.state["fed"] = began

    def watch():
        if clock.now - esp32.state["fed"] > esp32.state["watchdog_ms"]:
            raise Watchdog
        if waiting and clock.now - began >= 1000 * waiting[0][0]:
            waiting.pop(0)[1]()

    clock.watchers[:] = [watch]
    sys.modules.pop("main", None)
    try:
        __import__("main")
    except esp32.Reset:
        return "reset"
    except Watchdog:
        return "watchdog"
    return "prompt"


def catch_nodes():
    from ondol_node.node import Node

    make = Node.__init__

    def init(self, *arguments):
        make(self, *arguments)
        nodes.append(self)

    Node.__init__ = init


def live(node):
    from ondol_node.control.reports import live_report

    return live_report(node.controller)


def interrupt():
    raise KeyboardInterrupt


def is_off():
    return all(esp32.levels[pin] == level for pin, level in OFF.items())


def assert_heating():
    assert all(esp32.levels[pin] != level for pin, level in OFF.items())


def case_outputs_are_off_before_they_are_enabled_and_then_heat():
    catch_nodes()

    def check():
        assert_heating()
        assert radio.WLAN(0).isconnected() and live(nodes[0])["alarms"] == ["no_clock"]

    def first_step_had_a_reading():
        assert live(nodes[0])["zones"]["room"]["air"] == 4

    assert boot((3, first_step_had_a_reading), (HEATING_S, check)) == "prompt"
    assert esp32.state["hertz"] == 240_000_000
    for pin, level in OFF.items():
        assert [to for _, changed, to in esp32.changes if changed == pin] == [level, 1 - level, level]


def case_a_crash_switches_off_at_once_then_resets_and_is_reported_for_an_hour():
    catch_nodes()
    for error in (ZeroDivisionError, MemoryError, SystemExit):

        def fail(*_, error=error):
            esp32.state["failed"] = clock.now
            raise error

        def sabotage(fail=fail):
            assert_heating()
            nodes[-1].controller.step = fail

        assert boot((HEATING_S, sabotage)) == "reset"
        assert is_off() and esp32.changes[-1][0] == esp32.state["failed"]
        assert error.__name__.encode() in esp32.state["memory"]
    seen = []

    def look():
        seen.append("crashed" in live(nodes[-1])["alarms"])

    assert boot((100, look), (3700, look)) == "prompt" and seen == [True, False]


def case_steps_that_do_not_reach_the_outputs_reset_the_node():
    catch_nodes()
    assert boot((HEATING_S, lambda: setattr(nodes[0].controller, "step", lambda *_: None))) == "reset"
    assert is_off() and b"stalled" in esp32.state["memory"]


def case_a_plan_that_never_ends_holds_up_no_step():
    catch_nodes()
    steps = []

    def endless():
        while True:
            clock.sleep_ms(100)
            yield

    def sabotage():
        controller, step, work = nodes[0].controller, nodes[0].controller.step, endless()
        controller.plan = lambda _: next(work) or True
        controller.step = lambda *time: steps.append(clock.now) or step(*time)

    assert boot((10, sabotage), (HEATING_S, assert_heating), (3000, assert_heating)) == "prompt"
    assert len(steps) > 50 and all(abs(steps[at] - steps[0] - 60_000 * at) < 1000 for at in range(len(steps)))


def case_a_hang_is_left_to_the_watchdog_and_the_next_boot_clears_the_expander():
    catch_nodes()

    def hang():
        while True:
            clock.sleep_ms(1000)

    assert boot((HEATING_S, lambda: setattr(nodes[0], "poll", hang))) == "watchdog"
    assert clock.now < 1000 * (HEATING_S + 63)
    expander.write(b"\x14\x00")  # as a real watchdog leaves it: on
    esp32.state["cause"] = esp32.WDT_RESET
    changes, began, seen = len(esp32.changes), clock.now, []
    boot((5, lambda: seen.extend(live(nodes[1])["alarms"])))
    assert esp32.changes[changes] == (began, VALVE, 1) and "crashed" in seen


def case_half_an_update_still_switches_off():
    expander.write(b"\x00\x00")
    sys.modules["ondol_node.node"] = sys  # has no Node
    assert boot((60, interrupt)) == "reset" and is_off() and b"ImportError" in esp32.state["memory"]


def case_a_bad_config_enables_nothing_and_lets_ctrl_c_in():
    for text in ("", "[]", '{"version": 2}', '{"version": 1, "hardware": {"outputs": {"pump": [{"gpio": 12}]}}}'):
        with open("config.json", "w") as file:
            file.write(text)
        assert boot((60, interrupt)) == "reset"
        assert boot((1, interrupt)) == "prompt"
    assert esp32.changes == []


def case_ctrl_c_switches_off_and_holds_the_watchdog_for_ten_minutes():
    assert boot((HEATING_S, assert_heating), (HEATING_S, interrupt)) == "prompt"
    assert is_off() and (esp32.state["watchdog_ms"], esp32.state["fed"]) == (600_000, clock.now)


def case_only_good_and_different_wiring_restarts_the_node():
    catch_nodes()
    from rig import finish

    receipts = []

    def offer(rev, wiring):
        return lambda: receipts.append(finish(nodes[-1].documents().put("hardware", rev, wiring)))

    bad = dict(WIRING, outputs={"pump": [{"gpio": 12}]})
    assert boot((10, offer(1, WIRING)), (30, offer(2, bad)), (HEATING_S, offer(3, REWIRED))) == "reset"
    assert receipts == [None, "pump: GPIO 12 cannot do this", None]
    assert is_off() and clock.now > 1000 * HEATING_S and not esp32.state["memory"]
    seen = []
    assert boot((HEATING_S, lambda: seen.extend([esp32.levels[27], esp32.levels[DEMAND]]))) == "prompt"
    assert seen == [1, 0]


globals()[sys.argv[1]]()
