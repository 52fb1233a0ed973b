"""Cases for the drivers, each run in a MicroPython of its own by `test_hardware.py`."""

import gc
import math
import sys

import chips
from chips import clock, esp32, one_wire, radio
from chips.i2c_chips import Mcp23017, Pcf8574, Sht, Tca9554, sensirion_word

chips.install()

from ondol_node import heap  # noqa: E402
from ondol_node.control.sensors import Sensor  # noqa: E402
from ondol_node.hardware import ethernet, stored, wifi  # noqa: E402
from ondol_node.hardware.drivers import sht  # noqa: E402
from ondol_node.hardware.esp32 import Esp32Board  # noqa: E402

BUSES = {"onewire": [4, 16], "i2c": {"sda": 21, "scl": 22}}
ROM = "28ff641e0f000034"


def make(**wiring):
    wiring["buses"] = BUSES
    stored.check(wiring)
    board = Esp32Board(wiring)
    board.fit(wiring)
    return board


def run(board, seconds, rest_ms=10):
    """The longest that one poll kept the processor, in ms."""
    end, longest = clock.now + 1000 * seconds, 0
    while clock.now < end:
        began = clock.now
        busy = board.poll()
        longest = max(longest, clock.now - began)
        if not busy:
            clock.sleep_ms(rest_ms)
    return longest


def history(pin):
    return [level for _, changed, level in esp32.changes if changed == pin]


def case_many_probes_on_two_buses_are_read_a_few_per_poll():
    truth = {f"28{n:014x}": -10.125 + 2.5 * n for n in range(24)}
    for n, (rom, celsius) in enumerate(truth.items()):
        one_wire.Probe((4, 16)[n % 2], rom, celsius)
    board = make(sensors={"air/" + rom: {"kind": "ds18b20", "rom": rom, "offset": 0.5} for rom in truth})
    assert run(board, 2) <= 60
    assert all(board.read("air/" + rom) == celsius + 0.5 for rom, celsius in truth.items())
    assert not board.has("supply") and board.read("supply") is None


def case_a_survey_sees_probes_that_are_not_assigned():
    spare, absent = "28" + "0" * 13 + "1", "28" + "0" * 13 + "2"
    one_wire.Probe(4, ROM, 40)
    in_hand = one_wire.Probe(16, spare, 19)
    board = make(sensors={"supply": {"kind": "ds18b20", "rom": ROM}, "outdoor": {"kind": "ds18b20", "rom": absent}})
    assert board.probes() == {}
    run(board, 12)
    assert board.probes() == {ROM: 40, spare: 19, absent: None}
    in_hand.celsius = 27.5
    run(board, 4)
    assert board.probes()[spare] == 27.5 and board.read("supply") == 40
    run(board, 60)
    assert board.probes() == {}


def case_an_offset_disguises_no_fault_code():
    probe = one_wire.Probe(4, ROM, 40)
    board = make(sensors={"supply": {"kind": "ds18b20", "rom": ROM, "offset": -1.5}})
    sensor = Sensor("supply")

    def minutes(count):
        for _ in range(count):
            run(board, 60, 100)
            sensor.update(board, 60)
        return sensor.value, sensor.rejected

    assert minutes(1) == (38.5, 0)
    probe.browning_out = True
    assert minutes(3) == (38.5, 3)
    probe.browning_out = False
    one_wire.held_low.add(4)
    assert minutes(3) == (38.5, 6)
    one_wire.held_low.clear()
    probe.celsius = 0  # a true zero
    assert minutes(2) == (-1.5, 6)


def case_a_probe_outlasts_a_bad_crc_but_not_three_and_comes_back():
    probe = one_wire.Probe(16, ROM, 21)
    one_wire.held_low.add(4)  # another bus's trouble
    board = make(sensors={"air/a": {"kind": "ds18b20", "rom": ROM}})
    run(board, 5)
    assert board.read("air/a") == 21
    one_wire.held_low.clear()
    probe.garbled = True
    run(board, 20)
    assert board.read("air/a") == 21
    run(board, 10)
    assert board.read("air/a") is None
    probe.garbled, probe.celsius = False, 22
    run(board, 10)
    assert board.read("air/a") == 22
    one_wire.probes.clear()
    run(board, 30)
    assert board.has("air/a") and board.read("air/a") is None


def case_sht_reads_and_refuses_every_flipped_bit():
    assert sht.crc8(b"\xbe\xef") == sensirion_word(0xBEEF)[2] == 0x92  # Sensirion's example
    old, new = Sht("sht3x", 0x45, -12.3), Sht("sht4x", 0x44, 21.7)
    board = make(sensors={"outdoor": {"kind": "sht3x", "address": 0x45}, "air/a": {"kind": "sht4x", "offset": -1}})
    run(board, 5)
    assert abs(board.read("outdoor") + 12.3) < 0.01 and abs(board.read("air/a") - 20.7) < 0.01
    old.celsius = new.celsius = 30
    del esp32.devices[0x45]
    for new.flipped_bit in range(24):
        run(board, 10, 100)
        assert board.read("air/a") is None or board.read("air/a") < 21
    assert board.read("air/a") is None and board.read("outdoor") is None


def case_ntc_follows_its_curve_through_spikes_and_knows_open_from_cold():
    board = make(sensors={"floor/a": {"kind": "ntc", "gpio": 34, "beta": 3435, "offset": 0.3}})

    def reading(ohms):
        spikes = iter([0, 0, 400_000, 0, 0, -400_000, 0, 400_000] * 4)
        esp32.microvolts[34] = lambda: 3.3e6 * ohms / (ohms + 10_000) + next(spikes)
        run(board, 10)
        return board.read("floor/a")

    for celsius in (-10, 5, 25, 29, 60, 85):
        assert abs(reading(10_000 * math.exp(3435 * (1 / (celsius + 273.15) - 1 / 298.15))) - celsius - 0.3) < 0.01
    for ohms in (0, 100, 1e6, 1e12):
        reading(ohms)
        sensor = Sensor("floor", "a")
        sensor.update(board, 60)
        assert (sensor.value, sensor.rejected) == (None, 1)


def case_flow_read_each_minute_adds_up_to_the_water_that_passed():
    def turn():
        esp32.pulses[35] = 450 * 8 * (min(max(clock.now, 17_000), 212_000) - 17_000) / 60_000

    clock.watchers.append(turn)
    board = make(sensors={"flow": {"kind": "pulse", "gpio": 35, "pulses_per_litre": 450}})
    run(board, 5)
    readings = []
    for _ in range(5):
        run(board, 60)
        readings.append(board.read("flow"))
    assert abs(readings[1] - 8) < 0.01 and readings[4] == 0 and abs(sum(readings) - 26) < 0.1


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


class MixingValve:
    """Between a source and a return at 25 °C, with 10 s of pipe and a probe that lags by 40 s."""

    def __init__(self, travel_s, source, opener=None):
        self.travel_s, self.source, self.position = travel_s, source, 0.7
        self.probe = one_wire.Probe(4, ROM, 25)
        self._opener = 18 if opener is None else (0x20, 0)
        self._at, self._pipe = clock.now, []
        mixer = {"open": opener or {"gpio": 18}, "close": {"gpio": 19}, "travel_s": travel_s}
        self.board = make(sensors={"supply": {"kind": "ds18b20", "rom": ROM}}, mixer=mixer)
        clock.watchers[:] = [self._advance]

    def _advance(self):
        seconds, self._at = (clock.now - self._at) / 1000, clock.now
        opening, closing = esp32.levels[self._opener], esp32.levels[19]
        assert not (opening and closing)
        self.position = min(max(self.position + (opening - closing) * seconds / self.travel_s, 0), 1)
        self._pipe.append((clock.now + 10_000, 25 + self.position * (self.source - 25)))
        if self._pipe[0][0] <= clock.now:
            self.probe.celsius += (self._pipe.pop(0)[1] - self.probe.celsius) * seconds / 40

    def heat(self, target, minutes):
        """The probe's temperature every 10 s."""
        self.board.write("demand", True)
        self.board.set_supply(target)
        seen = []
        for _ in range(6 * minutes):
            run(self.board, 10, 100)
            seen.append(self.probe.celsius)
        return seen


def case_the_mixer_homes_and_settles_whatever_the_source_and_motor():
    for travel_s, source in ((120, 75), (120, 45), (30, 60), (240, 70)):
        one_wire.probes.clear()
        valve = MixingValve(travel_s, source)
        run(valve.board, 1.2 * travel_s + 120, 100)
        assert valve.position == 0 and esp32.levels[19] == 0
        seen = valve.heat(35, 25)
        assert max(seen) < 36 and all(abs(celsius - 35) < 0.6 for celsius in seen[-30:]), (source, max(seen), seen[-1])
        moves = len(esp32.changes)
        valve.heat(35, 10)
        assert len(esp32.changes) - moves <= 2
    assert abs(valve.heat(None, 20)[-1] - 30) < 0.6


def case_the_mixer_rests_at_its_stop_and_recovers_when_the_source_turns_hot():
    valve = MixingValve(120, 28)
    valve.heat(38, 30)
    moves = len(esp32.changes)
    valve.heat(38, 10)
    assert valve.position == 1 and len(esp32.changes) == moves
    valve.source = 75
    seen = valve.heat(38, 30)
    assert max(seen[24:]) < 46 and all(abs(celsius - 38) < 0.6 for celsius in seen[-30:]), seen
    moves = [(at, pin) for at, pin, _ in esp32.changes[2:]]
    assert all(b[0] - a[0] >= 500 for a, b in zip(moves, moves[1:]) if a[1] != b[1])  # noqa: B905, RUF007


def case_the_mixer_closes_without_a_reading_and_holds_without_demand():
    valve = MixingValve(60, 60)
    for fault in ("garbled", "browning_out"):
        valve.heat(35, 15)
        assert valve.position > 0.2
        setattr(valve.probe, fault, True)
        valve.heat(35, 2)
        assert valve.position == 0
        setattr(valve.probe, fault, False)
    valve.heat(35, 20)
    valve.board.write("demand", False)
    position, valve.source = valve.position, 25
    run(valve.board, 600, 100)
    assert valve.position == position


def case_the_mixer_never_closes_against_an_open_relay_that_it_cannot_reach():
    chip = Mcp23017(0x20)
    valve = MixingValve(60, 75, {"expander": "mcp23017", "pin": 0})
    valve.heat(40, 0)
    while not esp32.levels[0x20, 0]:
        run(valve.board, 0.1)
    del esp32.devices[0x20]
    assert valve.heat(40, 4)[-1] > 60 and valve.board.alarms() == ["outputs_lost"]
    esp32.devices[0x20] = chip
    valve.heat(40, 1)
    assert valve.position < 0.2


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
    assert [name for name in loaded() if name not in before] == resident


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


def case_a_mixer_that_raises_stops_its_motor_and_carries_on():
    valve = MixingValve(120, 60)
    valve.heat(35, 20)
    valve.heat(42, 0)
    while not esp32.levels[18]:
        run(valve.board, 0.1)
    valve.board.set_supply("warm")
    run(valve.board, 10)
    assert esp32.levels[18] == esp32.levels[19] == 0
    seen = valve.heat(35, 15)
    assert min(seen) > 33 and abs(seen[-1] - 35) < 0.6


def case_late_turns_do_not_lengthen_the_mixers_travel():
    def opened_ms(rest_ms):
        one_wire.probes.clear()
        one_wire.Probe(4, ROM, 33)
        mixer = {"open": {"gpio": 18}, "close": {"gpio": 19}, "travel_s": 120}
        board = make(sensors={"supply": {"kind": "ds18b20", "rom": ROM}}, mixer=mixer)
        esp32.changes.clear()
        run(board, 200, rest_ms)
        homing = [at for at, pin, _ in esp32.changes if pin == 19]
        assert 144_000 <= homing[1] - homing[0] <= 146_000
        board.write("demand", True)
        board.set_supply(35)
        run(board, 900, rest_ms)
        edges = [at for at, pin, _ in esp32.changes if pin == 18]
        return sum(edges[at + 1] - edges[at] for at in range(0, len(edges) - 1, 2))

    assert 0.9 < opened_ms(900) / opened_ms(20) < 1.1


def case_a_survey_sees_every_kind_of_thermometer():
    Sht("sht3x", 0x44, 20), Sht("sht4x", 0x46, 19)
    esp32.microvolts[34] = lambda: 1_650_000
    meter = {"kind": "pulse", "gpio": 35, "pulses_per_litre": 450}
    board = make(sensors={"air/a": {"kind": "sht3x"}, "floor/a": {"kind": "ntc", "gpio": 34}, "flow": meter})
    run(board, 1)
    board.probes()
    run(board, 4)
    assert board.probes() == {"i2c:0x44": 20, "i2c:0x46": 19, "gpio:34": 25}


def case_ethernet_is_tried_ever_more_seldom_and_started_once():
    board = make()
    radio.port["answers"] = False
    board.start(ethernet.connect, {"phy": "lan8720", "address": 1, "mdc": 23, "mdio": 18, "clock": 0, "power": 16})
    assert run(board, 1000, 500) == 0 and radio.port["attempts"] == 6
    radio.port["answers"] = True
    run(board, 5000, 1000)
    assert (radio.port["attempts"], radio.port["starts"]) == (7, 1)
    assert radio.port["wiring"] == {"phy_addr": 1, "mdc": 23, "mdio": 18, "ref_clk": 0, "power": 16}


def scan():
    from ondol_node.hardware.scan import scan

    one_wire.Probe(4, ROM, 21.5)
    one_wire.held_low.add(17)
    Pcf8574(0x20), Sht("sht3x", 0x44, 20), Sht("sht4x", 0x45, 19)
    changes = len(esp32.changes)
    scan([4, 16, 17], (21, 22))
    assert len(esp32.changes) == changes


globals()[sys.argv[1]]()
