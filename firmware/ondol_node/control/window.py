"""Tells an open window from a room's air temperature. The gateway runs the same rule on stored rows.

The state is an array of whole numbers, which spares the heap. Temperatures in it are in 0.01 K.

A window is open when the air has dropped in two readings, and lies well under its recent level. Above the daytime
setpoint it takes half as much again. So a single jump, a setback, a leak or a sensor that loses the sun is no window.
It is shut when the air regains a quarter of its fall. The model takes no readings meanwhile, so that the room does not
overshoot afterwards.
"""

from array import array

PAUSE_S = 3600  # the longest that heating stops for one opening
DISTRUST_S = 3 * 3600  # the longest that the air reading is kept from the model
LONGEST_S = 24 * 3600  # after which the cold is taken to have another cause
SETTLE_S = 2700  # after shutting, for the air to come back to its walls

LEAST_FALL = 100
FALL_PERCENT = 9  # of the lead over outdoors: about two air changes an hour, well above a leak
UNKNOWN_LEAD = 1500
STEP_FALL = 18  # between two readings; more than a probe's noise
STEPS_APART_S = 960  # within which a second fall must follow, since a single jump is the sensor's doing
FOLLOW_S = 1800  # lag of the level behind falling air
RISE_S = 60  # for the level to rise by one unit, so that a spell of sun or cooking is no height to fall from
LEAST_RISE = 50

NO_READING = -32768
OPEN_S = 0  # since it was seen to be open; 0 while shut
UNSETTLED_S = 1  # left until the air speaks for the room again
LEVEL = 2  # of the air lately; while open, its lowest
LAST = 3
FALLING_S = 4  # left for a second fall
BEFORE = 5  # the level when it opened


def shut_window() -> "array[int]":
    """The state before any reading."""
    return array("i", (0, 0, 0, NO_READING, 0, 0))


def watch_window(state: "array[int]", seconds: int, air: float | None, outdoor: float | None, usual: float) -> None:
    """Take a reading in °C, about every five minutes. `usual` is the room's daytime setpoint."""
    now, last, level = NO_READING if air is None else round(100 * air), state[LAST], state[LEVEL]
    state[LAST] = now
    state[UNSETTLED_S] = max(state[UNSETTLED_S] - seconds, 0)
    state[FALLING_S] = max(state[FALLING_S] - seconds, 0)
    if NO_READING in (now, last):
        state[OPEN_S] = state[FALLING_S] = 0
        level = now
    elif state[OPEN_S]:
        state[OPEN_S] += seconds
        state[UNSETTLED_S] = SETTLE_S
        level = min(level, now)
        recovered = now - level > max(LEAST_RISE, (state[BEFORE] - level) // 4) or now > state[BEFORE] - LEAST_RISE
        if recovered or state[OPEN_S] > LONGEST_S:
            state[OPEN_S], level = 0, now
    elif last - now >= STEP_FALL:
        lead = UNKNOWN_LEAD if outdoor is None else level - round(100 * outdoor)
        fall, needed = level - now, max(LEAST_FALL, lead * FALL_PERCENT // 100)
        if air is not None and air > usual:  # a warm room may only be losing its sun
            needed += needed // 2
        if 3 * fall >= needed:
            state[UNSETTLED_S] = max(state[UNSETTLED_S], 1)
        if state[FALLING_S] and needed <= fall < lead:
            state[OPEN_S], state[BEFORE], level = 1, level, now
        state[FALLING_S] = STEPS_APART_S
    if now < level:
        state[LEVEL] = level - (level - now) * seconds // (FOLLOW_S + seconds)
    else:  # the air comes back quickly after airing
        state[LEVEL] = now if state[UNSETTLED_S] and not state[OPEN_S] else min(now, level + seconds // RISE_S)


def is_open(state: "array[int]") -> bool:
    """Whether the window is open."""
    return state[OPEN_S] > 0


def pauses_heating(state: "array[int]") -> bool:
    """Whether heat should be withheld."""
    return 0 < state[OPEN_S] <= PAUSE_S


def misleads(state: "array[int]") -> bool:
    """Whether the air is, or may be, far colder than the room's floor and walls."""
    return state[UNSETTLED_S] > 0 and state[OPEN_S] <= DISTRUST_S
