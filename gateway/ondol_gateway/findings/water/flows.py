"""What the water side's detectors know of each loop's flow, so that heat can be put where the water went."""

from collections import deque
from collections.abc import Iterator, Sequence
from statistics import median

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.rows import Row
from ondol_gateway.findings.verdicts import Verdict, WatchedManifold
from ondol_gateway.findings.water.heat import SHARE_HOURS, SIGN_HOURS
from ondol_gateway.findings.water.loops import loops_of
from ondol_gateway.findings.water.source import source_of
from ondol_gateway.store.loop_flows import LoopFlow
from ondol_models.units import HOUR

METERED_HOURS, LEAST_HOURS = 48, 12
DRIFT_S = HOUR  # that a probe in still water takes to give the first sign of it
LEAST_SHARE = 0.05
UNKNOWN_LOW_SHARE = 0.3


class KnownFlows:
    """It gives no verdicts. It follows the meter's steps, and reads the faults off the detectors before it."""

    def __init__(self, manifold: WatchedManifold) -> None:
        self._loops, self._source = loops_of(manifold), source_of(manifold)
        self._metered: list[deque[tuple[int, float]]] = [deque(maxlen=METERED_HOURS) for _ in manifold.zones]
        self._time = 0

    def feed(self, row: Row) -> None:
        """Take the next row."""
        last, self._time = self._time, row.time
        if row.time // HOUR != last // HOUR and not any(loop.is_suspect for loop in self._loops.loops):
            for shares, loop in zip(self._metered, self._loops.loops, strict=True):
                if loop.metered is not None and loop.low_since is None:
                    shares.append((row.time - HOUR, loop.metered))

    def flows(self) -> Iterator[LoopFlow]:
        """Those that hold now, each from its first sign."""
        loops = {loop.name: loop for loop in self._loops.loops}
        for name, shares in zip(loops, self._metered, strict=True):
            if len(shares) >= LEAST_HOURS:
                yield LoopFlow(name, shares[0][0], None, None, max(median(share for _, share in shares), LEAST_SHARE))
        for verdict in (*self._loops.verdicts(), *self._source.verdicts()):
            code, evidence = verdict.rule.code, verdict.evidence
            if evidence is None:
                continue
            for name in evidence.zones:
                loop, share, follows = loops[name], float(code in ("stuck_open", "swapped_loops")), None
                since = evidence.since - DRIFT_S * (code == "no_flow")
                if code == "low_flow":
                    if loop.metered is not None:  # a meter shows within hours what takes the probes a day
                        since += (SHARE_HOURS - SIGN_HOURS) * HOUR
                    share = UNKNOWN_LOW_SHARE if loop.share is None else max(loop.share, LEAST_SHARE)
                elif code == "swapped_loops":
                    follows = loop.ring[(loop.ring.index(loop) + 1) % len(loop.ring)].name
                yield LoopFlow(name, since, None, code, share, follows)

    def verdicts(self) -> Sequence[Verdict]:
        """None."""
        return ()

    def spans(self, zone: str) -> Sequence[Span]:
        """None."""
        return ()


def detectors(manifold: WatchedManifold) -> Iterator[KnownFlows]:
    """The one that knows a manifold's flows."""
    yield KnownFlows(manifold)
