"""Words that the terminal's summary and the report share."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from ondol_gateway.findings.records import Finding
from ondol_gateway.site import Site
from ondol_gateway.site.notify import SEVERITIES


def most_urgent_first(findings: Iterable[Finding]) -> list[Finding]:
    """The open ones before the cleared, then by severity, then oldest first."""
    return sorted(findings, key=lambda each: (each["cleared"] is not None, -SEVERITIES.index(each["severity"])))


def headline(findings: Sequence[Finding]) -> str:
    """How many findings there are."""
    if not findings:
        return "Nothing wrong was found"
    standing = sum(each["cleared"] is None for each in findings)
    return f"{len(findings)} finding{'s' * (len(findings) > 1)}, {standing or 'none'} still open at the end of the log"


def heading(finding: Finding) -> str:
    """What and where."""
    return f"{finding['title']}: {finding['zone']}" if finding["zone"] else str(finding["title"])


def local_time(site: Site, time: int) -> str:
    """On the home's clock."""
    return f"{datetime.fromtimestamp(time, ZoneInfo(site.timezone)):%Y-%m-%d %H:%M}"


def period(site: Site, finding: Finding) -> str:
    """When it was raised and cleared."""
    end = "still open" if finding["cleared"] is None else f"cleared {local_time(site, finding['cleared'])}"
    again = f" and last {local_time(site, finding['last_raised'])}" if finding["count"] > 1 else ""
    return f"Raised {local_time(site, finding['raised'])}{again}, {end}"


def consequence_words(site: Site, finding: Finding) -> str:
    """A finding as it is shown under its cause."""
    return f"As a result: {finding['message']} {period(site, finding)}."


def unmade(checks: Iterable[dict[str, Any]]) -> list[list[str]]:
    """Rows of checks, rooms and what they lack. Rooms and checks that lack the same share a row."""
    rooms: dict[tuple[str, str], list[str]] = {}
    for check in checks:
        if not check["made"]:
            title = "Every check" if check["missing"] == "readings" else check["title"]
            rooms.setdefault((title, check["missing"]), []).append(check["zone"] or "the manifold")
    titles: dict[tuple[str, str], list[str]] = {}
    for (title, missing), names in rooms.items():
        titles.setdefault((", ".join(dict.fromkeys(names)), missing), []).append(title)
    return [["; ".join(names), where, missing] for (where, missing), names in titles.items()]
