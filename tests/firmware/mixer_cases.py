"""Cases for the mixing valve, each run in a MicroPython of its own by `test_hardware.py`."""

import sys

from chips import clock, esp32, one_wire
from chips.i2c_chips import Mcp23017
from driver_rig import ROM, make, run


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


globals()[sys.argv[1]]()
