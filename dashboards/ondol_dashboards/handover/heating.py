"""A screed programme in the handover report: its profile, its chart, each day, and every deviation."""

from collections.abc import Mapping
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ondol_dashboards.reports.axes import Axis
from ondol_dashboards.reports.blocks import Cell, Fact, Tone, facts, note, table
from ondol_dashboards.reports.charts import Band, Line, Mark, ReferenceLine, line_chart
from ondol_dashboards.reports.markup import Block, tag
from ondol_gateway.findings.analysis.summary import local_time
from ondol_gateway.site import Site

_RESULTS: dict[str, Tone] = {"held": "good", "repeated": "warn", "not finished": "bad", "running": "info"}
_MARKED = ("power_cut", "gateway_outage")
_MOST_LABELS = 3  # more would cover each other

View = Mapping[str, Any]


def blocks(view: View, site: Site) -> list[Block]:
    """The step's part of the report."""
    run = view["run"]
    if not run:
        return []
    parts = _profile(run, site)
    for manifold in run["manifolds"]:
        parts += _manifold(run, manifold, site)
    parts += [tag("h3", "Deviations"), _deviations(run, site)]
    for earlier in view["earlier"]:
        parts += [
            tag("h3", f"Earlier attempt, from {local_time(site, earlier['started'])}"),
            tag("p", earlier["summary"]),
        ]
        parts += [_deviations(earlier, site)] if earlier["deviations"] else []
    return parts


def _profile(run: View, site: Site) -> list[Block]:
    profile = run["profile"]
    figures = [
        Fact("Binder", profile["binder"].replace("_", " ")),
        Fact("Thickness", f"{profile['thickness_mm']:g}", "mm"),
        Fact("Hottest day", f"{profile['peak']:g}", "°C"),
    ]
    ended = f" and ended {local_time(site, run['ended'])}" if run["ended"] else ""
    return [
        facts(figures),
        tag(
            "p",
            f"Started {local_time(site, run['started'])}{ended}, in {', '.join(profile['zones'])}. The installer"
            f" confirmed that the floors were uncovered. The screed was laid on {profile['laid']}, with a waiting time"
            f" of {profile['waiting_days']} days."
            f" The supply was set by {'the installer' if run['by_hand'] else 'the controller'}.",
        ),
        note(
            f"Profile: {', '.join(f'{day:g}' for day in profile['days'])} °C, each within {profile['tolerance']:g} K."
            f" Limits meanwhile: supply {profile['max_supply']:g} °C, floor {profile['max_floor']:g} °C, air"
            f" {profile['max_air']:g} °C."
        ),
    ]


def _manifold(run: View, manifold: View, site: Site) -> list[Block]:
    rows = [
        (
            Cell(str(day["day"]), note=local_time(site, day["start"])),
            f"{day['target']:g}",
            Cell("–")
            if day["mean"] is None
            else Cell(f"{day['mean']:.1f}", note=f"{day['low']:.1f}–{day['high']:.1f}"),
            Cell(day["result"], _RESULTS[day["result"]]),
        )
        for day in manifold["days"]
    ]
    days = table(("Day", "Target, °C", "Measured, °C", "Result"), rows, numeric=(1, 2))
    return [_chart(run, manifold, site), days] if manifold["chart"] else [days]


def _chart(run: View, manifold: View, site: Site) -> Block:
    rows = np.array(manifold["chart"], dtype=float)
    gaps = np.flatnonzero(np.diff(rows[:, 0]) > 1.5 * 3600) + 1
    time, target, supply, floor, air = np.insert(rows, gaps, np.nan, axis=0).T
    tolerance = run["profile"]["tolerance"]
    marks: list[Mark] = [Band("Target", time, target - tolerance, target + tolerance, 2)]
    lines = (Line("Supply", time, supply, 0), Line("Floor", time, floor, 4), Line("Air", time, air, 1))
    marks += [line for line in lines if np.isfinite(line.y).any()]
    marked = [d for d in run["deviations"] if d["kind"] in _MARKED and d["node"] in (None, manifold["node"])]
    marks += [
        ReferenceLine(d["title"] if len(marked) <= _MOST_LABELS else "", d["start"], vertical=True) for d in marked
    ]
    caption = "Hourly readings. Floor and air are means over the rooms. Upright lines mark power cuts and outages."
    title = f"Temperatures at {manifold['node']}"
    return line_chart(title, Axis("", zone=ZoneInfo(site.timezone)), Axis("°C"), marks, caption)


def _deviations(run: View, site: Site) -> Block:
    if not run["deviations"]:
        return tag("p", "None were logged.")
    rows = [
        (Cell(f"Day {d['day']}", note=local_time(site, d["start"])), Cell(d["title"], note=d["node"] or ""), d["text"])
        for d in run["deviations"]
    ]
    return table(("When", "What", "Details"), rows, numeric=())
