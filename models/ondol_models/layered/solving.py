"""Run a problem to its end: results at even times, events, ignition, and the check of the balances."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ondol_models.layered.checks import COLDEST, HOTTEST, MOST_RESULTS, check, require
from ondol_models.layered.grid import ENTHALPY, Grid
from ondol_models.layered.heat import Heat
from ondol_models.layered.moisture import Moisture
from ondol_models.layered.problem import Event, Problem, Schedule, property_at
from ondol_models.layered.stepping import SolverError, Stepper, System, TimeStep
from ondol_models.network import Vector

_DEFAULT_RESULTS = 200
_WORST_BALANCE = 1e-3
_SAME_TIME = 1e-6  # s


@dataclass(frozen=True, eq=False)
class Solution:
    """Fields are indexed [time, node]. Those about water are None if no ply has a `Vapour`."""

    time: Vector  # s; it ends early at an event that stops the run
    depth: Vector  # m
    spans: list[tuple[int, int]]  # each ply's first and last node
    temperature: Vector  # °C
    heat_in: Vector  # J/m² so far, [time, (by the top, by the bottom, from within)]
    events: dict[str, float]  # s, of those that happened; an ignition goes by its source's name
    energy_error: float  # the share of the heat moved that the balance misses
    steps: int
    retries: int
    humidity: Vector | None = None  # relative
    water: Vector | None = None  # kg/m³, held and as vapour; on an interface, the mean of both sides
    water_total: Vector | None = None  # kg/m², [time]
    water_in: Vector | None = None  # kg/m² so far, as heat_in
    water_error: float | None = None

    def at(self, depth: float) -> Vector:
        """The temperature at a depth in m, at each time."""
        return np.array([np.interp(depth, self.depth, row) for row in self.temperature])


@dataclass(frozen=True)
class _Monitor:
    event: Event
    node: int
    side: float  # +1 if the temperature has to rise
    source: int | None = None

    def beyond(self, temperature: Vector) -> float:
        return self.side * (temperature.item(self.node) - self.event.temperature)


def solve(problem: Problem, progress: Callable[[float], None] | None = None) -> Solution:
    """Solve a problem, telling ``progress`` the share done at each result."""
    check(problem)
    moist = any(ply.vapour for ply in problem.plies)
    grid = Grid(problem, moist)
    every = problem.every or problem.duration / _DEFAULT_RESULTS
    times = [every * count for count in range(1, math.ceil(problem.duration / every - 1e-6))] + [problem.duration]
    require(
        len(times) * len(grid.depth) <= MOST_RESULTS,
        f"more than {MOST_RESULTS} values to keep; ask for fewer results or nodes",
    )
    start = property_at(problem.initial, grid.depth)
    require(
        bool(((start >= COLDEST) & (start <= HOTTEST)).all()), f"the start must be from {COLDEST:g} to {HOTTEST:g} °C"
    )
    heat = Heat(problem, grid, start)
    moisture = Moisture(problem, heat) if moist else None
    system: System = moisture or heat
    run = _Run(problem, heat, system)
    kept = [run.stepper.now]
    with np.errstate(all="ignore"):  # an iteration may stray; it then fails and is retried
        for time in times:
            if run.stopped:
                break
            run.advance(time)
            kept.append(run.stepper.now)
            if progress:
                progress(1.0 if run.stopped else time / problem.duration)
    ledger = np.array([step.ledger for step in kept])
    gained = (system.stored(kept[-1].state) - kept[0].stored).reshape(len(start), -1)
    capacity = float(grid.look_up(start)[1][ENTHALPY].sum())
    energy_error = _imbalance("energy", gained[:, 0], ledger[:, :3], capacity)  # at least the heat of 1 K
    water = np.array([moisture.water(step.state) for step in kept]) if moisture else None
    return Solution(
        time=np.array([step.time for step in kept]),
        depth=grid.depth,
        spans=grid.spans,
        temperature=np.array([system.temperature(step.state) for step in kept]),
        heat_in=ledger[:, :3],
        events=run.events,
        energy_error=energy_error,
        steps=run.stepper.steps,
        retries=run.stepper.retries,
        humidity=np.array([moisture.humidity(step.state) for step in kept]) if moisture else None,
        water=None if water is None else water / np.convolve(grid.width, [0.5, 0.5]),
        water_total=None if water is None else water.sum(axis=1),
        water_in=ledger[:, 3:] if moisture else None,
        water_error=_imbalance("water", gained[:, 1], ledger[:, 3:], 1e-3) if moisture else None,
    )


def _imbalance(what: str, gained: Vector, ledger: Vector, least: float) -> float:
    """What the final state holds against what came in, as a share of what moved, or of ``least`` if little did."""
    error = float(abs(gained.sum() - ledger[-1].sum()) / max(np.abs(gained).sum(), np.abs(ledger).max(), least))
    if not error <= _WORST_BALANCE:
        raise SolverError(f"the {what} balance is out by {error:.2%}; lower the tolerance")
    return error


class _Run:
    """Steps that land on every corner of a schedule and on every event."""

    def __init__(self, problem: Problem, heat: Heat, system: System) -> None:
        self._problem, self._heat, self._system = problem, heat, system
        self.stepper = Stepper(system, problem.tolerance)
        self.events: dict[str, float] = {}
        self.stopped = False
        self._corners: list[tuple[float, bool]] = []  # latest first, each with whether the value jumps there
        self._watches = []
        for face in (problem.top, problem.bottom):
            self._expect(0.0, face.temperature, face.air, face.radiant, face.flux, face.humidity)
        for hold in problem.holds:
            self._expect(0.0, hold.temperature, hold.conductance)
        for event in problem.events:
            node = heat.grid.node_at(event.depth)
            self._watches.append(_Monitor(event, node, 1.0 if heat.start[node] <= event.temperature else -1.0))
        for index, source in enumerate(problem.sources):
            if source.ignition is None:
                self._expect(0.0, source.power)
            else:
                event = Event(source.name, source.depth, source.ignition)
                self._watches.append(_Monitor(event, heat.grid.node_at(source.depth), 1.0, index))
        self._fire(heat.start)

    def advance(self, until: float) -> None:
        """Go on to a time, or to an event that stops the run."""
        stepper = self.stepper
        while stepper.now.time < until and not self.stopped:
            while self._corners and self._corners[-1][0] <= stepper.now.time + _SAME_TIME:
                if self._corners.pop()[1]:
                    stepper.restart()
            corner = self._corners[-1][0] if self._corners else math.inf
            step = self._land(stepper.propose(corner if corner < until - _SAME_TIME / 2 else until))
            temperature = self._system.temperature(step.state)
            if temperature.min() < COLDEST or temperature.max() > HOTTEST:
                raise SolverError(f"after {step.time:.6g} s the temperature leaves {COLDEST:g} to {HOTTEST:g} °C")
            stepper.accept(step)
            self._fire(temperature)

    def _land(self, step: TimeStep) -> TimeStep:
        """Shorten a step until it passes no event by more than the tolerance."""
        now, margin = self.stepper.now, self._problem.tolerance
        for watch in self._watches:
            while (after := watch.beyond(self._system.temperature(step.state))) > margin:
                if step.time - now.time < 1e-3:  # a held temperature jumped
                    break
                before = watch.beyond(self._system.temperature(now.state))
                share = min(max((margin / 2 - before) / (after - before), 0.01), 0.99)
                step = self.stepper.propose(now.time + share * (step.time - now.time))
        return step

    def _fire(self, temperature: Vector) -> None:
        time = self.stepper.now.time
        for watch in [each for each in self._watches if each.beyond(temperature) >= 0]:
            self._watches.remove(watch)
            self.events.setdefault(watch.event.name, time)
            self.stopped |= watch.event.stop
            if watch.source is not None:
                self._heat.lit[watch.source] = time
                self._expect(time, self._problem.sources[watch.source].power)
                self.stepper.restart()

    def _expect(self, start: float, *schedules: Schedule | None) -> None:
        for schedule in schedules:
            if schedule is None or callable(schedule) or isinstance(schedule, int | float):
                continue
            jumps = {a[0] for a, b in pairwise(schedule) if a[0] == b[0]}
            # A step that ends on a jump must still see the value before it.
            self._corners += [(start + time - _SAME_TIME * (time in jumps), time in jumps) for time, _ in schedule]
        self._corners.sort(reverse=True)
