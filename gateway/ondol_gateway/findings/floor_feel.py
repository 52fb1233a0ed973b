"""Reports floors that feel cold to bare feet in a room that is otherwise warm enough.

Setbacks and rooms over 1.5 K cold are left out, and over 16 °C outdoors a cool floor is welcome. The finding suggests
the `min_floor` that gives `MILD_CONTACT`.
"""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.comfort import COLD_RAISE, HEATING_SEASON_OUTDOOR
from ondol_gateway.findings.needs import AIR, FLOOR
from ondol_gateway.findings.rows import Row, ZoneRow
from ondol_gateway.findings.verdicts import Evidence, Rule, Verdict, WatchedManifold
from ondol_gateway.findings.wording import Phrase, celsius, say
from ondol_gateway.site import Site
from ondol_models.floor import feel
from ondol_node.control.guards import surface_temperature

FLOOR_FEELS_COLD = Rule(
    "floor_feels_cold",
    "info",
    "A floor feels cold",
    "Give the room a minimum floor temperature (min_floor in the site file), or lay a rug where people stand.",
    {
        "cold": (
            "The floor in {zone} is likely to feel cold to bare feet by day: at {surface:.1f} this covering draws"
            " warmth from a foot quickly. A min_floor of {mild} would feel mild, and use somewhat more heat."
        )
    },
    room_needs=(AIR, FLOOR),
    roles=("surface", "air", "valve"),
)

COLD_CONTACT, MILD_CONTACT = 27.0, 27.5  # °C where foot and floor meet; the second ends ČSN 73 0540's "warm" class
DAYTIME = range(7, 22)  # local hours
PROOF_S = 12 * 3600  # of daytime, so that one sunny afternoon or cool morning changes nothing


class _FloorState:
    def __init__(self, site: Site, name: str) -> None:
        self.name, self._zone = name, site.zones[name]
        buildup = site.buildup(self._zone.floor)
        self._effusivity = feel.layered_effusivity(buildup.layers)
        self._covering = buildup.covering_resistance
        self._cold_s = self._since = 0
        self.verdict: Verdict | None = None

    def take(self, row: Row, reading: ZoneRow) -> None:
        air, wanted, span = reading.air, self._zone.setpoint, min(row.span, 3600)
        if air is None or reading.floor is None:
            return
        if air < wanted - COLD_RAISE or (reading.setpoint is not None and reading.setpoint < wanted - COLD_RAISE):
            return  # nobody is there, or it is the whole room that is cold
        surface = surface_temperature(reading.floor, air, self._covering)
        contact = feel.contact_temperature(self._effusivity, surface)
        summer = row.outdoor is not None and row.outdoor > HEATING_SEASON_OUTDOOR
        if summer or contact >= COLD_CONTACT:
            self._cold_s = max(self._cold_s - span, 0)
            if not self._cold_s:
                self.verdict = None
            return
        if not self._cold_s:
            self._since = row.time
        self._cold_s = min(self._cold_s + span, PROOF_S)
        if self._cold_s == PROOF_S and not self.verdict:
            evidence = Evidence(self._since, (self.name,), ("floor", "air", "valve"))
            self.verdict = Verdict(FLOOR_FEELS_COLD, self.name, self._phrase(surface), evidence=evidence)

    def _phrase(self, surface: float) -> Phrase:
        mild = MILD_CONTACT - (feel.SKIN_TEMPERATURE - MILD_CONTACT) * feel.SKIN_EFFUSIVITY / self._effusivity
        return say("cold", zone=self.name, surface=celsius(surface), mild=celsius(math.ceil(2 * mild) / 2))


class ColdFloors:
    """The detector of `floor_feels_cold`. It needs a floor probe."""

    def __init__(self, site: Site, zones: Sequence[str]) -> None:
        self._floors = [_FloorState(site, zone) for zone in zones]
        self._clock = ZoneInfo(site.timezone)

    def feed(self, row: Row) -> None:
        """Take the next row."""
        if datetime.fromtimestamp(row.time, self._clock).hour in DAYTIME:
            for floor, reading in zip(self._floors, row.zones, strict=True):
                floor.take(row, reading)

    def verdicts(self) -> Iterator[Verdict]:
        """One for each floor that has been cold for most of the recent daytime."""
        return (floor.verdict for floor in self._floors if floor.verdict)

    def spans(self, zone: str) -> tuple[Span, ...]:
        """None, since such a floor behaves as built."""
        return ()


def detectors(manifold: WatchedManifold) -> Iterator[ColdFloors]:
    """The detector of this module's findings."""
    yield ColdFloors(manifold.site, manifold.zones)
