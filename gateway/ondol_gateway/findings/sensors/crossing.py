"""Finds two rooms whose air sensors have changed places.

If they have, each reads wrong by the difference between the two readings, one high and the other low. The floor probes
show that early. Without them it takes a runaway: the room that reads warm gets no heat and does not cool, and the
other gets all and does not warm. Two readings that suddenly take each other's values need no more proof.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from ondol_gateway.findings.sensors.blocks import BLOCK_S
from ondol_gateway.findings.sensors.doubts import SWAPPED_SENSORS, Doubt
from ondol_gateway.findings.sensors.rooms import RoomCheck
from ondol_models.units import DAY, HOUR

LEAST_GAP, LEAST_GAP_UNPROBED = 1.2, 2.5  # K between the two readings
PROOF_S, PROOF_UNPROBED_S = 2 * HOUR, 5 * HOUR
LEAST_EXCHANGE = 1.5  # K between two readings that change places
DISPROOF_S = 3 * HOUR
# Rooms that are equally warm prove nothing. Then the sensors control again, and the rooms part if they are crossed.
DISTRUST_S, FORGET_S = DAY, 3 * DAY


@dataclass
class Crossing:
    """The evidence on one pair of rooms."""

    rooms: tuple[RoomCheck, RoomCheck]
    since: int
    proof_s: int = 0
    disproof_s: int = 0
    proven_at: int | None = None
    probed: bool = False  # something shows that it is not the valves that are crossed

    def doubt(self) -> Doubt:
        """The first room's."""
        return Doubt(SWAPPED_SENSORS, "crossed" if self.probed else "or_valves", self.since, {})


class Crossings:
    """Follows the pairs of a manifold's rooms that show signs of it."""

    def __init__(self, rooms: Sequence[RoomCheck]) -> None:
        self._rooms = rooms
        self._pairs: dict[tuple[RoomCheck, RoomCheck], Crossing] = {}

    def presume(self, first: RoomCheck, second: RoomCheck, doubt: Doubt, time: int) -> None:
        """Take a pair to be crossed, as was found before the rows begin."""
        self._pairs[first, second] = Crossing(
            (first, second), doubt.since, proven_at=time, probed=doubt.key == "crossed"
        )

    def take(self, time: int) -> None:
        """Weigh the block that the rooms have just taken."""
        taken = {room for crossing in self.proven() for room in crossing.rooms}
        odd = [room for room in self._rooms if room not in taken and _is_odd(room)]
        for room in self._rooms:
            room.is_paired = any(room.air_excess * other.air_excess < -1 for other in odd)
        for pair in combinations(odd, 2):
            self._pairs.setdefault(pair, Crossing(pair, time - HOUR))
        for pair in _exchanged(self._rooms):
            # The shares add up to 2 if they are crossed, and else to 0. In doubt, it has changed from what was known.
            known = pair in self._pairs and (self._pairs[pair].since < time - 3 * HOUR)
            if sum(_prompt_shares(*pair)) > (1.3 if known and taken.issuperset(pair) else 0.7):
                self._pairs[pair] = Crossing(pair, time - 2 * HOUR, proven_at=time, probed=True)
            else:  # they have been put right
                self._pairs.pop(pair, None)
        for pair, crossing in list(self._pairs.items()):
            rival = crossing.proven_at is None and not taken.isdisjoint(pair)
            if rival or not _weigh(crossing, time):
                del self._pairs[pair]
            elif crossing.proven_at is not None:
                taken.update(pair)
                for room in pair:
                    room.drop_doubts()

    def proven(self) -> Iterator[Crossing]:
        """The pairs that are crossed."""
        return (crossing for crossing in self._pairs.values() if crossing.proven_at is not None)

    def suspected(self) -> Iterator[Crossing]:
        """Those, and the pairs whose floor probes begin to show it."""
        return (each for each in self._pairs.values() if each.proven_at is not None or (each.probed and each.proof_s))


def _exchanged(rooms: Sequence[RoomCheck]) -> Iterator[tuple[RoomCheck, RoomCheck]]:
    """The pairs whose readings have had each other's values for an hour, after a jump. A door only levels them."""
    moved = [
        (room, airs) for room in rooms if len(room.past) >= 5 for airs in [[room.past[i].air for i in range(-5, 0)]]
    ]
    moved = [(room, airs) for room, airs in moved if abs(airs[3] - airs[1]) >= 0.7 * LEAST_EXCHANGE]
    for (first, ours), (second, theirs) in combinations(moved, 2):
        gap = abs(ours[1] - theirs[1])
        misses = [abs(one[place] - other[1]) for one, other in ((ours, theirs), (theirs, ours)) for place in (3, 4)]
        steady = abs(ours[1] - ours[0]) + abs(theirs[1] - theirs[0]) < 0.3 * gap
        if gap >= LEAST_EXCHANGE and steady and all(miss < 0.25 * gap for miss in misses):
            yield first, second


def _is_odd(room: RoomCheck) -> bool:
    error = room.air_error
    return abs(error) > 0.4 if error == error else abs(room.free_excess) > 1


def _weigh(crossing: Crossing, time: int) -> bool:
    """Take a block's evidence, and say whether the pair is still of interest."""
    first, second = crossing.rooms
    gap = first.now.air - second.now.air
    probes = [room.air_error == room.air_error for room in crossing.rooms]
    telling = abs(gap) >= (LEAST_GAP if all(probes) else LEAST_GAP_UNPROBED)
    shares = [_error(first) / gap, _error(second) / -gap] if abs(gap) >= LEAST_GAP / 2 else []
    fitting = telling and all(0.3 < share < 1.7 for share in shares) and sum(shares) > 1
    if fitting and _valves_follow(crossing, any(probes)):
        crossing.proof_s, crossing.disproof_s = crossing.proof_s + BLOCK_S, 0
        if crossing.proven_at is not None or crossing.proof_s >= (PROOF_S if all(probes) else PROOF_UNPROBED_S):
            crossing.proven_at = time
    elif crossing.proven_at is None:
        crossing.proof_s -= BLOCK_S
        return crossing.proof_s > 0
    elif shares and all(share < 0.3 for share in _prompt_shares(first, second)) and first.is_dark:
        crossing.disproof_s += BLOCK_S
    return crossing.disproof_s < DISPROOF_S and abs(time - (crossing.proven_at or time)) < FORGET_S


def _error(room: RoomCheck) -> float:
    """K by which its air sensor seems to read high."""
    error = room.air_error
    return error if error == error else room.free_excess


def _prompt_shares(first: RoomCheck, second: RoomCheck) -> tuple[float, float]:
    """How much of the gap between the two readings is each one's error, before the floors can bear that out."""
    ours, theirs = (
        each.air_excess if each.air_excess == each.air_excess else each.free_excess for each in (first, second)
    )
    gap = first.now.air - second.now.air
    return ours / gap, theirs / -gap


def _valves_follow(crossing: Crossing, probed: bool) -> bool:
    """False if the readings could as well, or better, be explained without crossed sensors."""
    cold, warm = sorted(crossing.rooms, key=lambda room: room.free_excess)
    if not probed and crossing.proven_at is None and not (cold.opening > 0.7 and warm.opening < 0.3):
        return False
    if crossing.proven_at is None and cold.is_explained() and warm.is_explained():
        return False
    lead = cold.now.flowing - cold.now.air  # NaN without a return probe
    if not probed and cold.now.flowing < (cold.now.feeding + cold.now.air) / 2 - 0.1 * abs(lead):
        return False
    crossing.probed = crossing.probed or probed or lead == lead
    return True
