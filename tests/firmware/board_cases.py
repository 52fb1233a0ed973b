"""Cases for the board's tasks and network, each run in a MicroPython of its own by `test_hardware.py`."""

import gc
import sys

from chips import clock, esp32, one_wire, radio
from chips.i2c_chips import Pcf8574
from driver_rig import BUSES, ROM, make, run

from ondol_node import heap
from ondol_node.hardware import ethernet, stored, wifi
from ondol_node.hardware.esp32 import Esp32Board


def case_wifi_joins_rejoins_and_restarts_a_wedged_radio():
    board, station = make(), radio.WLAN(0)
    board.start(wifi.keep_connected, "home", "secret")
    assert run(board, 600, 100) <= 2 and station.isconnected() and radio.state["logins"] == [("home", "secret")]
    for wedged, patience_s in ((False, 40), (True, 320)):
        radio.state.update(reachable=False, wedged=wedged)
        run(board, 100, 100)
        radio.state["reachable"] = True
        assert not station.isconnected()
        run(board, patience_s, 100)
        assert station.isconnected()


def case_only_the_drivers_in_use_stay_loaded_and_the_wiring_is_let_go():
    def loaded():
        return sorted(name[20:] for name in sys.modules if name.startswith("ondol_node.hardware."))

    def fitted_from_heavy_wiring():
        sensor, relay = {"kind": "ds18b20", "rom": ROM}, {"expander": "pcf8574", "pin": 0, "active_low": True}
        wiring = {"buses": BUSES, "sensors": {"supply": sensor}, "outputs": {"pump": [relay]}}
        stored.check(wiring)
        sensor["ballast"] = relay["ballast"] = bytearray(500_000)
        board = Esp32Board(wiring)
        board.fit(wiring)
        return board

    Pcf8574(0x20), one_wire.Probe(4, ROM, 40)
    before = loaded()
    heap.SMALL = True
    heap.begin(heap.DOCUMENTS)
    board = fitted_from_heavy_wiring()
    heap.begin(heap.IDLE)
    run(board, 5)
    gc.collect()
    assert gc.mem_alloc() < 500_000
    resident = ["drivers.ds18b20", "drivers.expander", "drivers.pcf8574", "outputs", "sensors"]
    assert [name for name in loaded() if name not in before] == resident
    board.probes()
    run(board, 60)
    searched = ["drivers.sht"]  # by which a survey looks for chips
    assert [name for name in loaded() if name not in before + searched] == resident


def case_a_board_that_sleeps_as_told_wakes_seldom_and_misses_nothing():
    for n in range(24):
        one_wire.Probe(4, f"28{n:014x}", n)
    board = make(sensors={f"air/{n}": {"kind": "ds18b20", "rom": f"28{n:014x}"} for n in range(24)})
    turns = 0
    while clock.now < 600_000:
        assert board.poll()
        turns += 1
        assert board.idle_ms() <= 2000
        clock.sleep_ms(board.idle_ms())
    assert turns < 800 and board.read("air/23") == 23


def case_a_driver_that_raises_is_restarted_and_its_readings_lapse_meanwhile():
    def starved():
        raise MemoryError

    one_wire.Probe(4, ROM, 40)
    esp32.microvolts[34] = starved
    board = make(sensors={"supply": {"kind": "ds18b20", "rom": ROM}, "floor/a": {"kind": "ntc", "gpio": 34}})
    run(board, 2)
    assert board.measured and (board.read("supply"), board.read("floor/a")) == (40, None)
    esp32.microvolts[34] = lambda: 1_650_000
    run(board, 3)
    assert abs(board.read("floor/a") - 25) < 0.01
    esp32.microvolts[34] = starved
    run(board, 31)
    assert (board.read("supply"), board.read("floor/a")) == (40, None)
    clock.now += clock.PERIOD - 31_000
    assert board.read("floor/a") is None


def case_ethernet_is_tried_ever_more_seldom_and_started_once():
    board = make()
    radio.port["answers"] = False
    board.start(ethernet.connect, {"phy": "lan8720", "address": 1, "mdc": 23, "mdio": 18, "clock": 0, "power": 16})
    assert run(board, 1000, 500) == 0 and radio.port["attempts"] == 6
    radio.port["answers"] = True
    run(board, 5000, 1000)
    assert (radio.port["attempts"], radio.port["starts"]) == (7, 1)
    assert radio.port["wiring"] == {"phy_addr": 1, "mdc": 23, "mdio": 18, "ref_clk": 0, "power": 16}


globals()[sys.argv[1]]()
