"""What checks and detectors are given, and what they answer."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.needs import Need
from ondol_gateway.findings.rows import Row
from ondol_gateway.findings.wording import Phrase, render
from ondol_gateway.nodes.session import ZoneState
from ondol_gateway.site import Site
from ondol_gateway.store.reports import Report, ZoneReport


class Trend(NamedTuple):
    """What a room's last hours add to its present readings."""

    warming_up: bool = False  # it was cold when first seen or given a higher setpoint, and keeps gaining
    warm_s: int = 0  # for which it has been far too warm without a break
    heated_warm_s: int = 0  # for which its valve was open since it became too warm
    unheated_s: int = 0  # since water may last have warmed its floor


class RoomStatus(NamedTuple):
    """A zone as the checks see it. While its node is silent, `report` is empty and `manifold` is None."""

    name: str
    day_setpoint: float
    max_floor: float
    report: ZoneReport
    manifold: Report | None
    excused: bool = False  # off, away, boosted or recovering from one of them
    max_air: float | None = None  # up to which a minimum floor temperature may heat the air
    curing: bool = False  # under a screed programme, which has its own limits, or cooling from one
    trend: Trend = Trend()


class NodeStatus(Protocol):
    """A node as the checks see it, whether it is live or in a log."""

    id: str
    zones: tuple[str, ...]
    heard: int | None
    report: Report | None
    report_time: int
    states: dict[str, ZoneState]


class Situation(NamedTuple):
    """The home at one moment."""

    now: int
    listening_since: int  # the gateway cannot have heard anything before this
    nodes: Sequence[NodeStatus]
    rooms: Sequence[RoomStatus]
    broker_problem: str | None = None
    storage_problem: str | None = None


@dataclass(frozen=True, eq=False)
class Rule:
    """All that is declared of a code. A graver or milder case is a `dataclasses.replace` of it."""

    code: str
    severity: Literal["info", "warning", "critical"]
    title: str
    advice: str  # the usual next step
    texts: Mapping[str, str]  # by the key of a `Phrase`, for `str.format`. A quantity brings its own unit
    raise_after: int = 0  # seconds for which the trouble must last
    clear_after: int = 0  # seconds for which all must be well again
    roles: tuple[str, ...] = ()  # the readings that show it, unless a verdict has its own evidence
    room_needs: tuple[Need, ...] | None = None  # with either, it is listed among the checks: for each room,
    home_needs: tuple[Need, ...] | None = None  # or once
    explains: tuple[str, ...] = ()  # the codes that are shown as its consequences, in the rooms of its evidence
    explains_rooms: bool = False  # short for also explaining `too_cold` and `too_warm`
    recurrent: bool = False  # it tends to come and go with the time of day, as any mere note may
    overheats: bool = False  # it wastes what those rooms lose for being too warm
    upsets_forecast: bool = False  # heat does not come as the plan assumes


class Evidence(NamedTuple):
    """The stretch of history that shows a trouble: these roles of these zones, from `since` on."""

    since: int
    zones: tuple[str, ...]
    roles: tuple[str, ...]


def decoded(evidence: str) -> Evidence:
    """A finding's evidence from its stored form."""
    fields = json.loads(evidence)
    return Evidence(fields["since"], tuple(fields["zones"]), tuple(fields["roles"]))


class Verdict(NamedTuple):
    """Trouble, described by `phrase`. With no phrase: neither trouble nor well, so nothing changes.

    That covers both missing data and the band between the thresholds for raising and clearing.
    """

    rule: Rule
    zone: str | None
    phrase: Phrase | None = None
    subject: str | None = None  # tells apart findings of one code and zone: a sensor, a node
    evidence: Evidence | None = None
    waste_w: float | None = None  # extra heat, as a mean in W while the trouble lasts
    advice: Phrase | None = None  # the next step, where the code's usual one would mislead
    size: float | None = None  # with one, the finding keeps the phrase of the greatest, so word it in the past

    @property
    def key(self) -> tuple[str, str | None, str | None]:
        """What tells its finding from all others that are open."""
        return self.rule.code, self.zone, self.subject

    @property
    def message(self) -> str | None:
        """The trouble in English."""
        return render(self.phrase, self.rule.texts) if self.phrase else None


class Detector(Protocol):
    """Concludes from one manifold's rows alone, with no clock and no store, so a replay rebuilds it."""

    def feed(self, row: Row) -> None:
        """Take the next row."""

    def verdicts(self) -> Iterable[Verdict]:
        """What the rows so far show. Asking changes nothing."""

    def spans(self, zone: str) -> Iterable[Span]:
        """When a zone of this manifold was, or seems to be, at fault."""


class WatchedManifold(NamedTuple):
    """What a detector is made for."""

    site: Site
    node: str
    zones: Sequence[str]
    detectors: Sequence[Detector]  # those made before it
