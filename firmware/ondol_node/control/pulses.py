"""Turns a wanted share of full flow into the few, long pulses that suit a wax actuator.

No pulse or pause is shorter than the stroke, and heat too little for a pulse is carried forward. A valve that has made
no full stroke for a week makes one, with the pump but no call for heat; after a restart the first is due in a day.
"""

from ondol_node.settings import clamp

CYCLE_S = 3900  # from one start to the next at middling demand
START_EVERY_S = 3900  # the long-run limit, which spares the actuator whatever is asked of it
SPARE_STARTS = 3
EXERCISE_AFTER_S = 7 * 86400
EXERCISE_PUMP_S = 120  # beyond the stroke


class Actuator:
    """Where a wax actuator probably is. It has a dead time, then travels, and closes more slowly than it opens."""

    def __init__(self, output: str) -> None:
        self.output = output
        self.on = False
        self.held_s = 86400  # since it was last switched
        self.opening = 0.0  # share of full flow
        self.unused_s = EXERCISE_AFTER_S - 86400  # since its last full stroke; a restart must not put that off
        self._wax = 0.0  # 0 cold, 1 fully expanded

    def advance(self, elapsed_s: int, stroke_s: int) -> None:
        """Let time pass."""
        if self.held_s < 1 << 29:
            self.held_s += elapsed_s
        if self.on and self.held_s >= stroke_s + EXERCISE_PUMP_S:
            self.unused_s = 0
        elif self.unused_s < EXERCISE_AFTER_S:
            self.unused_s += elapsed_s
        if self._wax != self.on:
            self._wax = clamp(self._wax + elapsed_s / stroke_s * (1.3 if self.on else -0.8), 0, 1)
            self.opening = clamp((self._wax - 0.33) / 0.6, 0, 1)

    def switch(self, on: bool) -> None:
        """Note what the output now does."""
        if on != self.on:
            self.on = on
            self.held_s = 0


class Pulses:
    """Keeps account of the flow owed. What is too little for a pulse now is carried forward to a later one."""

    def __init__(self) -> None:
        self.owed_s = 0.0  # of full flow
        self._rest_s = SPARE_STARTS * START_EVERY_S

    def decide(self, duty: float, delivered: float, elapsed_s: int, valve: Actuator, stroke_s: int) -> bool:
        """Whether the valve should be on, given the share of full flow that is wanted and that just ran."""
        self._rest_s += elapsed_s
        if self._rest_s > SPARE_STARTS * START_EVERY_S:
            self._rest_s = SPARE_STARTS * START_EVERY_S
        if valve.on and valve.held_s == elapsed_s:  # it started in the last step
            self._rest_s = max(self._rest_s - START_EVERY_S, 0)
        if 0 < duty < 1:
            swing_s = max(CYCLE_S * duty * (1 - duty), stroke_s) / 2
            # The bound keeps heat that a guard withheld from being paid back all at once.
            bound_s = swing_s + 2 * stroke_s
            self.owed_s = clamp(self.owed_s + (duty - delivered) * elapsed_s, -bound_s, bound_s)
            # The valve answers late, so decide on the account as it will stand by then.
            coming_s = self.owed_s + (duty - valve.on) * stroke_s / 2
            wanted = coming_s > (-swing_s if valve.on else swing_s)
        else:
            self.owed_s = 0.0
            wanted = duty >= 1
        if valve.held_s < stroke_s or not (valve.on or self.rested()):
            return valve.on
        return wanted

    def rested(self) -> bool:
        """Whether the actuator may start again."""
        return self._rest_s >= START_EVERY_S

    def allow_start(self) -> None:
        """Someone has asked for a change, and should not have to wait for the actuator's rest."""
        self._rest_s = max(self._rest_s, START_EVERY_S)
