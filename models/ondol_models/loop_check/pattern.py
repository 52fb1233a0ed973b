"""Which outputs to heat next."""

import numpy as np
from scipy.linalg import solve_triangular, toeplitz

from ondol_models.loop_check.evidence import PUMP, covariances
from ondol_models.loop_check.trace import ROLES, STEP_S, Mask, Role, Trace, answers
from ondol_models.loop_check.verdicts import CERTAIN
from ondol_models.network import Vector

SLOT = 6  # steps for which a choice of outputs stands: half an hour, or several strokes of an actuator
SLOT_S = SLOT * STEP_S
_AHEAD = 8  # slots that are planned, of which the first is carried out
_REST_EVERY = 12  # slots. With the pump stopped, a valve that is stuck open shows at its return probe
_MOST_DUTY = 0.6
_PATIENCE_S = 3 * 3600.0  # what comes later counts less, or telling two outputs apart would be put off for ever
_HALVES = 5.0  # the squared distance that takes about half of a doubt away


def next_outputs(trace: Trace, doubt: Vector | None, held: Mask) -> Mask:
    """The outputs for the next slot, of those not `held`.

    They begin the codes that set the doubtful outputs furthest apart as a room's air would show them, given what really
    flowed so far. So a guard's veto or a gap is made up for. Each output in turn takes its best code.
    """
    done, zones = trace.flowing.shape
    if (done + SLOT // 2) // SLOT % _REST_EVERY == 0:
        return np.zeros(zones, dtype=bool)
    steps = done + _AHEAD * SLOT
    pulse = np.eye(steps, 1)
    answer = answers(pulse, np.full((steps, 1), 10.0))["air"][:, 4, 0]
    daylight = np.pad(trace.daylight, (0, steps - done), mode="edge")
    fixed, people, sun = covariances("air", daylight, np.pad(trace.weather, ((0, steps - done), (0, 0)), mode="edge"))
    white = solve_triangular(np.linalg.cholesky(fixed + people + sun), np.tril(toeplitz(answer)), lower=True)
    white[done:] *= np.exp(-np.arange(steps - done) * STEP_S / _PATIENCE_S)[:, None]
    past = np.vstack([(white[:, :done] @ trace.flowing).T, np.zeros(steps)])
    slots = white[:, done:].reshape(steps, _AHEAD, SLOT).sum(axis=2).T
    weights = (np.ones((zones, zones + 1)) if doubt is None else doubt) * (1 - np.eye(zones, zones + 1))
    codes = (np.arange(2**_AHEAD)[:, None] >> np.arange(_AHEAD) & 1).astype(float)
    futures = codes @ slots
    spent = trace.flowing.sum(axis=0)[:, None] + SLOT * codes.sum(axis=1)
    pumped = trace.flowing.max(axis=1).sum()
    # An output that is on whenever the pump runs looks like a valve that is stuck open.
    held = held | ((pumped > 5 * SLOT) & (trace.flowing.sum(axis=0) > 0.9 * pumped) & (zones > 1))
    barred = (spent > _MOST_DUTY * steps) | (held[:, None] & (codes[:, 0] > 0))
    barred[:, 0] = False
    chosen, signals = np.zeros(zones, dtype=int), past.copy()
    for output in list(range(zones)) * 3:
        own = past[output] + futures
        apart = (own**2).sum(axis=1)[:, None] - 2 * own @ signals.T + (signals**2).sum(axis=1)
        gained = apart - ((past[output, :done] - past[:, :done]) ** 2).sum(axis=1)
        confusion = (weights[output] * _HALVES / (_HALVES + np.maximum(gained, 0))).sum(axis=1)
        chosen[output] = np.where(barred[output], np.inf, confusion).argmin()
        signals[output] = own[chosen[output]]
    return np.asarray(codes[chosen, 0] > 0)


def suspects(evidence: dict[Role, Vector] | None, hot: dict[Role, Mask]) -> Mask:
    """The outputs that may be what warms the sensors marked `hot`.

    A node's guard shuts the output that the site file gives for a hot room, which is the wrong one if they are crossed.
    """
    held = np.zeros(len(hot["air"]), dtype=bool)
    for role in ROLES:
        for sensor in np.flatnonzero(hot.get(role, ())):
            if evidence is None or evidence[role][sensor, PUMP] > evidence[role][sensor, :PUMP].max() + 2:
                return np.ones_like(held)
            held |= ~(evidence[role][sensor, : len(held)] < -CERTAIN / 2)
    return held
