"""Cases for relays and expanders, each run in a MicroPython of its own by `test_hardware.py`."""

import sys

from chips import esp32
from chips.i2c_chips import Mcp23017, Pcf8574, Tca9554
from driver_rig import history, make, run


def case_every_kind_of_relay_starts_off_without_a_glitch_and_follows():
    Pcf8574(0x38)
    Mcp23017(0x20).ports[0][Mcp23017.IOCON] = 0x80  # left banked by other firmware
    relays, off = [], {}
    for n, (low, opened) in enumerate([(False, False), (True, False), (False, True), (True, True)]):
        ways = {
            (25, 26, 27, 32)[n]: {"gpio": (25, 26, 27, 32)[n]},
            (0x20, 5 * n): {"expander": "mcp23017", "pin": 5 * n},
        }
        if low:
            ways[0x38, n] = {"expander": "pcf8574", "address": 0x38, "pin": n}
        for pin, way in ways.items():
            relays.append(dict(way, active_low=low, normally_open=opened))
            energised = opened  # to be shut
            off[pin] = int(not energised if low else energised)
    board = make(outputs={"valve/a": relays})
    for pin, level in off.items():
        assert history(pin) == [level] or (pin, history(pin)) == ((0x38, 3), [1, 0]), pin
    board.write("valve/a", True)
    board.write("valve/unwired", False)
    run(board, 10)
    assert all(esp32.levels[pin] == 1 - level for pin, level in off.items())
    assert history((0x20, 1)) == [] and history((0x38, 0)) == [1]


def case_expanders_that_a_surge_reset_are_rewritten():
    both = Pcf8574(0x21), Mcp23017(0x20)
    loops = [{"expander": "pcf8574", "address": 0x21, "pin": 7}, {"expander": "mcp23017", "pin": 9}]
    shut = [{"expander": "mcp23017", "pin": 2, "active_low": True}]
    board = make(outputs={"valve/a": [dict(loop, active_low=True) for loop in loops], "valve/b": shut})
    board.write("valve/a", True)
    for chip in both:
        chip.power_on()
    run(board, 3)
    assert esp32.levels[0x21, 7] == esp32.levels[0x20, 9] == 0
    both[1].power_on()
    both[1].deaf_latches = True
    run(board, 3)
    assert history((0x20, 2)) == [1, None, 1, None]


def case_a_lost_expander_stops_the_pump_and_raises_an_alarm_until_it_is_back():
    chip = Mcp23017(0x20)
    outputs = {"valve/a": [{"expander": "mcp23017", "pin": 0}], "pump": [{"gpio": 25}], "demand": [{"gpio": 26}]}
    board = make(outputs=outputs)
    del esp32.devices[0x20]
    for name in outputs:
        board.write(name, True)
    run(board, 20)
    assert (esp32.levels[25], board.alarms()) == (1, [])
    run(board, 12)
    board.write("pump", True)
    assert (history(25), history(26), board.alarms()) == ([0, 1, 0], [0, 1, 0], ["outputs_lost"])
    esp32.devices[0x20] = chip
    run(board, 3)
    board.write("pump", True)
    assert (esp32.levels[0x20, 0], esp32.levels[25], board.alarms()) == (1, 1, [])


def case_a_tca9554_starts_off_without_a_glitch_and_survives_a_surge():
    chip = Tca9554(0x20)
    board = make(outputs={"valve/a": [{"expander": "tca9554", "pin": 7}], "pump": [{"expander": "tca9554", "pin": 0}]})
    board.write("valve/a", True)
    assert (history((0x20, 7)), history((0x20, 0)), history((0x20, 1))) == ([0, 1], [0], [])
    chip.power_on()
    run(board, 3)
    chip.power_on()
    chip.deaf_latches = True
    run(board, 33)
    assert history((0x20, 0)) == [0, None, 0, None] and board.alarms() == ["outputs_lost"]


globals()[sys.argv[1]]()
