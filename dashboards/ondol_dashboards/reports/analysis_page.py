"""The page of `ondol analyze --html`: each finding with its evidence, and the checks that could not be made."""

from collections.abc import Iterator
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ondol_dashboards.reports.axes import Axis
from ondol_dashboards.reports.blocks import Fact, Tone, VerdictBox, columns, facts, note, page, section, table, verdicts
from ondol_dashboards.reports.charts import Line, Mark, ReferenceLine, line_chart
from ondol_dashboards.reports.markup import Block
from ondol_gateway.findings.analysis.analyzing import Analysis
from ondol_gateway.findings.analysis.summary import (
    consequence_words,
    heading,
    headline,
    local_time,
    most_urgent_first,
    period,
    unmade,
)
from ondol_gateway.findings.costs import cost_words
from ondol_gateway.findings.records import Finding, under_causes
from ondol_gateway.site import Site

CHARTED = 30  # findings; the others are only listed

SEVERITY_TONES: dict[str, Tone] = {"info": "info", "warning": "warn", "critical": "bad"}
_QUANTITIES = {"°C": "Temperatures", "%": "Told to open", "l/min": "Flow through the manifold", "W": "Heat"}


def analysis_page(site: Site, analysis: Analysis) -> str:
    """The report on a log of this site."""
    findings = most_urgent_first(analysis.findings)
    blocks = [_summary(site, analysis, findings)]
    groups = under_causes(findings)
    blocks += [_finding(site, each, effects, analysis.evidence[each["id"]]) for each, effects in groups[:CHARTED]]
    further = [each for cause, effects in groups[CHARTED:] for each in (cause, *effects)]
    if rest := [[heading(each), period(site, each), each["message"]] for each in further]:
        blocks.append(section("Further findings", table(["Finding", "When", "What"], rest, numeric=())))
    if lacking := unmade(analysis.checks):
        blocks.append(section("Not checked", table(["Check", "Where", "Needs"], lacking, numeric=())))
    subtitle = f"{local_time(site, analysis.start)} to {local_time(site, analysis.end)}, {site.timezone}"
    return page(f"Findings for {site.name}", *blocks, subtitle=subtitle)


def _summary(site: Site, analysis: Analysis, findings: list[Finding]) -> Block:
    figures = [
        Fact("Recorded", f"{(analysis.end - analysis.start) / 86400:.1f}", "days"),
        Fact("Checks made", str(sum(check["made"] for check in analysis.checks)), f"of {len(analysis.checks)}"),
    ]
    for label, key, unit, digits in (("Heat wasted", "kwh", "kWh", 1), ("Its cost", "cost", site.prices.currency, 2)):
        if amounts := [each[key] for each in findings if each[key]]:
            figures.append(Fact(label, f"{sum(amounts):,.{digits}f}", unit))
    listed = [
        VerdictBox(
            SEVERITY_TONES[each["severity"]] if each["cleared"] is None else "good", heading(each), period(site, each)
        )
        for each, _ in under_causes(findings)[:CHARTED]
    ]
    return section(headline(findings), facts(figures), verdicts(listed) if listed else "")


def _finding(site: Site, finding: Finding, consequences: list[Finding], evidence: dict[str, Any]) -> Block:
    return section(
        heading(finding),
        note(f"{finding['severity'].capitalize()}. {period(site, finding)}."),
        f"{finding['message']} {cost_words(finding, site.prices.currency)}",
        *(consequence_words(site, each) for each in consequences),
        verdicts([VerdictBox("info", "Next step", finding["advice"])]),
        columns(*_charts(site, finding, evidence)),
    )


def _charts(site: Site, finding: Finding, evidence: dict[str, Any]) -> Iterator[Block]:
    times, by_unit = evidence["time"], dict[str, list[Mark]]()
    for series in sorted(evidence["series"], key=lambda series: series["unit"] != "°C"):
        values = np.array(series["values"], dtype=float)
        line = Line(series["label"], times, values, dashed=series["role"] == "setpoint")
        by_unit.setdefault(series["unit"], []).append(line)
    for unit, lines in by_unit.items():
        marks = [*lines, ReferenceLine("Raised", finding["last_raised"], vertical=True)]
        if finding["cleared"] is not None and finding["cleared"] <= times[-1]:
            marks.append(ReferenceLine("", finding["cleared"], vertical=True))
        up = Axis(unit) if unit == "°C" else Axis(unit, 0, 100) if unit == "%" else Axis(unit, low=0)
        yield line_chart(_QUANTITIES.get(unit, unit), Axis("", zone=ZoneInfo(site.timezone)), up, marks)
