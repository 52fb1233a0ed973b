"""What checks and detectors are given, and what they answer."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.rows import Row
from ondol_gateway.store.reports import Report, ZoneReport


class RoomStatus(NamedTuple):
    """A zone as the checks see it. While its node is silent, `report` is empty and `manifold` is None."""

    name: str
    day_setpoint: float
    max_floor: float
    report: ZoneReport
    manifold: Report | None
    excused: bool = False  # off, away, boosted or recovering from one of them
    max_air: float | None = None  # up to which a minimum floor temperature may heat the air
    explained: bool = False  # a fault on the water side accounts for its being cold or warm
    curing: bool = False  # under a screed programme, which has its own limits, or cooling from one


class NodeStatus(Protocol):
    """A node as the checks see it, whether it is live or in a log."""

    id: str
    zones: tuple[str, ...]
    heard: int | None
    report: Report | None
    report_time: int


class Situation(NamedTuple):
    """The home at one moment."""

    now: int
    listening_since: int  # the gateway cannot have heard anything before this
    broker_problem: str | None
    nodes: Sequence[NodeStatus]
    rooms: Sequence[RoomStatus]


@dataclass(frozen=True)
class Rule:
    """How a code is raised and cleared."""

    code: str
    severity: Literal["info", "warning", "critical"]
    raise_after: int = 0  # seconds for which the trouble must last
    clear_after: int = 0  # seconds for which all must be well again


class Evidence(NamedTuple):
    """The stretch of history that shows a trouble: these roles of these zones, from `since` on."""

    since: int
    zones: tuple[str, ...]
    roles: tuple[str, ...]


class Verdict(NamedTuple):
    """Trouble, described by `message`. With no message: neither trouble nor well, so nothing changes.

    That covers both missing data and the band between the thresholds for raising and clearing.
    """

    rule: Rule
    zone: str | None
    message: str | None = None
    subject: str | None = None  # tells apart findings of one code and zone: a sensor, a node
    evidence: Evidence | None = None
    waste_w: float | None = None  # extra heat, as a mean in W while the trouble lasts
    advice: str | None = None  # the next step, where the code's usual one would mislead


Check = Callable[[Situation], Iterable[Verdict]]


class Detector(Protocol):
    """Concludes from one manifold's rows alone, with no clock and no store, so a replay rebuilds it."""

    def feed(self, row: Row) -> None:
        """Take the next row."""

    def verdicts(self) -> Iterable[Verdict]:
        """What the rows so far show. Asking changes nothing."""

    def spans(self, zone: str) -> Iterable[Span]:
        """When a zone of this manifold was, or seems to be, at fault."""
