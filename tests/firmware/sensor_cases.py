"""Cases for the sensors' drivers, each run in a MicroPython of its own by `test_hardware.py`."""

import math
import sys

from chips import clock, esp32, one_wire
from chips.i2c_chips import Pcf8574, Sht, sensirion_word
from driver_rig import ROM, make, run

from ondol_node.control.sensors import Sensor
from ondol_node.hardware.drivers import sht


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


def case_a_survey_sees_every_kind_of_thermometer():
    Sht("sht3x", 0x44, 20), Sht("sht4x", 0x46, 19)
    esp32.microvolts[34] = lambda: 1_650_000
    meter = {"kind": "pulse", "gpio": 35, "pulses_per_litre": 450}
    board = make(sensors={"air/a": {"kind": "sht3x"}, "floor/a": {"kind": "ntc", "gpio": 34}, "flow": meter})
    run(board, 1)
    board.probes()
    run(board, 4)
    assert board.probes() == {"i2c:0x44": 20, "i2c:0x46": 19, "gpio:34": 25}


def scan():
    from ondol_node.hardware.scan import scan

    one_wire.Probe(4, ROM, 21.5)
    one_wire.held_low.add(17)
    Pcf8574(0x20), Sht("sht3x", 0x44, 20), Sht("sht4x", 0x45, 19)
    changes = len(esp32.changes)
    scan([4, 16, 17], (21, 22))
    assert len(esp32.changes) == changes


globals()[sys.argv[1]]()
