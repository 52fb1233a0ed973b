"""From the evidence to a verdict on each actuator, probe and room.

The anchor is the room's air sensor, or its floor probe if it has none: a room is wherever that sensor is. Two rooms
whose air sensors are exchanged therefore look like rooms in which everything else is.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from ondol_models.loop_check.evidence import NOTHING, PUMP
from ondol_models.loop_check.trace import Role
from ondol_models.network import Vector

CERTAIN = 7.0  # natural log of the odds against the next best explanation
_FAULT = 2.0  # and of those against a dead or stuck actuator, before any evidence
_MOST = 2.5 * CERTAIN  # that one sensor counts, so that a misplaced one cannot overrule the others
_NEVER = -1e6

Word = Literal["confirmed", "swapped", "dead", "stuck_open", "inconclusive", "absent"]


@dataclass(frozen=True)
class LoopVerdict:
    """`partner` is the room that an actuator or probe really serves, or the output that really heats a room."""

    word: Word
    partner: int | None = None


@dataclass(frozen=True)
class LoopOutcome:
    """A verdict for each zone's "actuator", "room", "floor" and "return"."""

    verdicts: dict[str, list[LoopVerdict]]
    doubt: Vector  # [output, output or NOTHING]: from 0 to 1, how much the two still need telling apart
    settled: bool  # more heating would add nothing


def followed(row: Vector) -> int | None:
    """The output that a sensor certainly follows, or NOTHING or PUMP, or None."""
    if np.isnan(row).any():
        return None
    second, best = np.argsort(row)[-2:]
    if row[best] - row[second] < CERTAIN:
        return None
    return int(best if best < len(row) - 2 else best - len(row))


def judge(evidence: dict[Role, Vector]) -> LoopOutcome:
    """Pair rooms with outputs one to one, and keep only the pairs that no other pairing comes near."""
    anchors = np.where(np.isnan(evidence["air"]), evidence["floor"], evidence["air"])
    zones = len(anchors)
    follows = {role: [followed(row) for row in table] for role, table in evidence.items()}
    alive = np.array([any(output in each for each in follows.values()) for output in range(zones)])
    rows = np.maximum(np.nan_to_num(anchors), -_MOST)
    idle = rows[:, NOTHING:].max(axis=1)
    scores = np.maximum(rows[:, :zones], np.where(alive, _NEVER, idle[:, None] - _FAULT))
    pairing = linear_sum_assignment(scores, maximize=True)[1]
    probes = np.vstack([evidence["floor"], evidence["return"]])
    probes = probes[~np.isnan(probes[:, 0])]
    # With no live loop at all, the pump or the source is the likelier fault.
    unfollowed = ~alive & alive.any() & (probes[:, :zones] < -CERTAIN / 2).all(axis=0)
    stuck = follows["return"].count(PUMP)
    # One probe may have fallen off. If both kinds show as many idle loops, the room's air need only not disagree.
    witnesses = sum(
        sum(each in (NOTHING, PUMP) for each in follows[role]) >= unfollowed.sum() for role in ("floor", "return")
    )
    needed = (1.5 * CERTAIN, CERTAIN / 2, 0.0)[int(witnesses)]

    actuators, rooms = [LoopVerdict("inconclusive")] * zones, [LoopVerdict("inconclusive")] * zones
    room_of: dict[int, int] = {}
    paired_scores = scores[np.argsort(pairing)]  # [output whose room it is, output]
    lead = np.diag(paired_scores)[:, None] - paired_scores
    margins = np.column_stack([lead + lead.T, np.full(zones, 3 * CERTAIN)])  # of exchanging two outputs
    for room, output in enumerate(map(int, pairing)):
        margin, rival = _margin(scores, pairing, room)
        heats = alive[output] or rows[room, output] - idle[room] >= CERTAIN
        if margin >= CERTAIN and heats and rows[room, output] > -CERTAIN / 2:
            room_of[output] = room
            actuators[output], rooms[room] = _paired(output, room), _paired(room, output)
        elif unfollowed[output] and (
            idle[room] - rows[room, :zones].max() >= max(CERTAIN, needed)
            or (margin >= CERTAIN and idle[room] - rows[room, :zones][~alive].max() >= needed)
        ):
            word = _fault(rows[room], stuck, int(unfollowed.sum()), follows["return"].count(NOTHING))
            paired = margin >= CERTAIN and word != "inconclusive"
            rooms[room] = LoopVerdict(word, output if paired else None)
            # Of several idle loops, some shut and some open, nothing shows which is this output's.
            mixed = not paired and stuck not in (0, unfollowed.sum())
            actuators[output] = LoopVerdict("inconclusive" if mixed else word, room if paired else None)
        margins[output, rival] = margins[rival, output] = min(margins[output, rival], margin)
        if rooms[room].word == "inconclusive" and (margin >= CERTAIN or not alive[output]):
            margins[output, zones] = CERTAIN / 2
    verdicts = {"actuator": actuators, "room": rooms}
    faults = {verdict.word for verdict in actuators}
    settled = "inconclusive" not in faults
    for role in ("floor", "return"):
        verdicts[role] = []
        for zone, (row, leader) in enumerate(zip(evidence[role], follows[role], strict=True)):
            if np.isnan(row[0]):
                verdict = LoopVerdict("absent")
            elif leader in room_of:
                verdict = _paired(zone, room_of[leader])
            else:  # on a loop that never moves, a probe cannot show that it works
                verdict = LoopVerdict(
                    "dead" if leader == NOTHING and faults <= {"confirmed", "swapped"} else "inconclusive"
                )
                settled = settled and row[NOTHING:].max() - row[:zones].max() >= CERTAIN
            verdicts[role].append(verdict)
    return LoopOutcome(verdicts, np.exp(-np.minimum(margins, 3 * CERTAIN) / 3), bool(settled))


def _paired(own: int, partner: int) -> LoopVerdict:
    return LoopVerdict("confirmed" if own == partner else "swapped", partner)


def _margin(scores: Vector, pairing: NDArray[np.intp], room: int) -> tuple[float, int]:
    """How much worse the best pairing is that gives this room another output, and that output."""
    without = scores.copy()
    without[room, pairing[room]] = _NEVER
    rooms, other = linear_sum_assignment(without, maximize=True)
    return float(scores[rooms, pairing].sum() - without[rooms, other].sum()), int(other[room])


def _fault(row: Vector, stuck_returns: int, faults: int, cold_returns: int) -> Word:
    """Whether the loop of a room that follows no output is always shut or always open."""
    if stuck_returns >= faults or row[PUMP] - row[NOTHING] >= CERTAIN:
        return "stuck_open"
    if (cold_returns >= faults and not stuck_returns) or row[NOTHING] - row[PUMP] >= CERTAIN / 2:
        return "dead"
    return "inconclusive"
