"""Backward differences with a variable step, on what is conserved: ``d stored(state)/dt = gain(state, t)``.

Differencing enthalpy instead of temperature means that no step can jump over a latent heat. The ledger of what
came in is advanced by the same formula, so that it can be checked against what is stored.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ondol_models.errors import InputError
from ondol_models.network import Vector

MOST_STEPS = 500_000
_ORDER = 2
_FIRST_STEP = 0.01  # s
_SHORTEST_STEP = 1e-10  # s
_MOST_ITERATIONS = 16
_NEWTON_REACH = 3.0  # tolerances; the error left after such a change is of second order


class SolverError(InputError):
    """The run could not go on, and has no result. The message says when and why."""


class System(Protocol):
    """Balances that can be stepped; see `heat.Heat`."""

    ledger_size: int
    start: Vector
    scale: Vector | float  # K that a unit of each unknown counts as

    def temperature(self, state: Vector) -> Vector: ...
    def stored(self, state: Vector) -> Vector: ...
    def newton(self, state: Vector, time: float, span: float, base: Vector) -> Vector: ...
    def restrain(self, state: Vector, change: Vector) -> bool: ...
    def respond(self, stored: Vector) -> Vector: ...
    def settle(self, change: Vector) -> tuple[Vector, list[float]]: ...
    def accept(self) -> None: ...


class TimeStep(NamedTuple):
    """A moment of the run."""

    time: float
    state: Vector
    stored: Vector
    ledger: Vector


class Stepper:
    """Proposes steps that meet the tolerance; the caller accepts each, or asks for a shorter one."""

    def __init__(self, system: System, tolerance: float) -> None:
        self._system = system
        self._weight = system.scale / tolerance
        self._size = len(system.start)
        self._past = np.zeros((_ORDER + 1, 2 * self._size + system.ledger_size))  # newest first
        self._times: list[float] = []
        self._length = _FIRST_STEP
        self.steps = self.retries = 0
        self._keep(TimeStep(0.0, system.start, system.stored(system.start), np.zeros(system.ledger_size)))

    def restart(self) -> None:
        """Forget the past, after a jump in what drives the system."""
        del self._times[1:]
        self._length = _FIRST_STEP

    def propose(self, until: float) -> TimeStep:
        """The next step, which ends at ``until`` at the latest."""
        now = self.now.time
        while self.steps + self.retries < MOST_STEPS:
            count = math.ceil((until - now) / self._length - 1e-9)
            time = until if count <= 1 else now + (until - now) / count
            step, error = self._attempt(time)
            factor = 0.85 * max(error, 1e-9) ** (-1 / min(max(len(self._times), 2), _ORDER + 1))
            self._length = (time - now) * min(max(factor, 0.25), 2.0)
            if step and error <= 1:
                return step
            self.retries += 1
            if self._length < max(_SHORTEST_STEP, 1e-14 * now):
                raise SolverError(
                    f"the solution does not converge after {now:.6g} s, even in steps of {time - now:.1g} s; "
                    "check the properties and boundaries at that time"
                )
        raise SolverError(f"{MOST_STEPS} steps reached only {now:.6g} s; shorten the run or raise the tolerance")

    def accept(self, step: TimeStep) -> None:
        """Move on to the step last proposed."""
        self._system.accept()
        self.steps += 1
        self._keep(step)

    def _keep(self, step: TimeStep) -> None:
        self.now = step
        self._times = [step.time, *self._times[:_ORDER]]
        self._past[1:] = self._past[:-1]
        np.concatenate(step[1:], out=self._past[0])

    def _attempt(self, time: float) -> tuple[TimeStep | None, float]:
        """A step and its error in tolerances, which is infinite if Newton's method fails."""
        system, size = self._system, self._size
        ages = [time - each for each in self._times]
        used = ages[: max(len(ages) - 1, 1)]
        span = 1 / sum(1 / age for age in used)
        weights = [span / age * weight for age, weight in zip(used, _extrapolation(used), strict=True)]
        guess, base = np.dot([_extrapolation(ages), weights + [0.0] * (len(ages) - len(used))], self._past[: len(ages)])
        state = guess[:size]
        for _ in range(_MOST_ITERATIONS):
            change = system.newton(state, time, span, base[size : 2 * size])
            reach = np.abs(change * self._weight).max()
            unsettled = system.restrain(state, change)
            state = state + change
            if reach <= _NEWTON_REACH and not unsettled:
                break
            if not reach < 1e12:
                return None, math.inf
        else:
            return None, math.inf
        stored, rates = system.settle(change)
        # Passing the estimate through the step's own matrix discounts what diffusion would wipe out at once.
        error = system.respond(stored - guess[size : 2 * size]) * self._weight
        norm = span / ages[-1] * math.sqrt(error.dot(error) / size)
        step = TimeStep(time, state, stored, base[2 * size :] + [span * rate for rate in rates])
        return step, norm if math.isfinite(norm) else math.inf


def _extrapolation(ages: list[float]) -> list[float]:
    """Lagrange's weights that carry values of these ages to the present."""
    weights = []
    for age in ages:
        weight = 1.0
        for other in ages:
            if other != age:
                weight *= other / (other - age)
        weights.append(weight)
    return weights
