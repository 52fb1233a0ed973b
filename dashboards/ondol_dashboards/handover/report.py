"""The handover report: the whole record of commissioning as one page, to print and sign."""

from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Any

from ondol_dashboards import reports as kit
from ondol_dashboards.handover.floors import floor_sections
from ondol_dashboards.handover.handover import parties, signatures
from ondol_dashboards.reports.analysis_page import SEVERITY_TONES
from ondol_dashboards.reports.floor_figures import CAVEAT, MISSING
from ondol_dashboards.reports.markup import tag
from ondol_gateway.commissioning.handover import HandoverRecord
from ondol_gateway.findings.analysis.summary import heading, local_time, most_urgent_first
from ondol_gateway.site import Site
from ondol_node import VERSION

View = dict[str, Any]

_STATES: dict[str, tuple[kit.Tone, str]] = {
    "passed": ("good", "Passed"),
    "failed": ("bad", "Failed"),
    "skipped": ("warn", "Skipped"),
    "running": ("warn", "Not finished"),
    "to_do": ("warn", "Not done"),
}


def handover_report(record: HandoverRecord) -> str:
    """The page."""
    site = record.site
    tests = [step for step in record.steps if step["name"] != "handover"]
    handover = next(step for step in record.steps if step["name"] == "handover")
    standing = _standing(tests, record.findings)
    made = f"{local_time(site, record.now)} ({site.timezone})"
    overview = [[step["title"], _state(step), step["summary"], _day(site, step)] for step in tests]
    states = tag("div", kit.table(["Step", "State", "Result", "Date"], overview, ()), class_="states")
    floors = list(floor_sections(site))
    return kit.page(
        f"Handover report: {site.name}",
        kit.section("Result", kit.verdicts([standing]), states, kit.verdicts(brief for brief, _ in floors)),
        kit.section("Parties", *parties(handover)),
        kit.section("Open findings", _findings(record)),
        kit.section("Settings", *_settings(record)),
        *(section for _, section in floors),
        *(_step(step, site) for step in tests),
        signatures(handover, standing, f"{site.name}, as recorded on {made}"),
        subtitle=f"Underfloor heating, as recorded on {made}",
        footer=f"ondol {VERSION}. {CAVEAT}",
    )


def _standing(tests: Sequence[View], findings: Sequence[dict[str, Any]]) -> kit.VerdictBox:
    """The whole result in two lines, with every step that did not pass by name."""
    lines = [
        f"{words}: {', '.join(titles)}."
        for state, (_, words) in _STATES.items()
        if state != "passed" and (titles := [step["title"] for step in tests if step["state"] == state])
    ]
    passed = sum(step["state"] == "passed" for step in tests)
    title = "Every step passed" if passed == len(tests) else f"{len(tests) - passed} of {len(tests)} steps did not pass"
    serious = [each for each in findings if each["severity"] != "info"]
    bad = any(step["state"] == "failed" for step in tests) or any(each["severity"] == "critical" for each in serious)
    tone: kit.Tone = "bad" if bad else "warn" if lines or serious else "good"
    return kit.VerdictBox(tone, title, " ".join([*lines, f"Open findings: {len(findings) or 'none'}."]))


def _state(step: View) -> kit.Cell:
    tone, words = _STATES[step["state"]]
    return kit.Cell(words, tone)


def _day(site: Site, step: View) -> str:
    return local_time(site, step["updated"])[:10] if step["updated"] else ""


def _step(step: View, site: Site) -> kit.Block:
    tone, words = _STATES[step["state"]]
    detail = {"to_do": "There is no record of this step.", "skipped": f"Reason given: {step['summary']}"}
    verdict = kit.verdicts([kit.VerdictBox(tone, words, detail.get(step["state"]) or step["summary"])])
    blocks = [] if step["state"] in detail else import_module(f"{__package__}.{step['name']}").blocks(step, site)
    return kit.section(step["title"], verdict, *blocks)


def _findings(record: HandoverRecord) -> kit.Block | str:
    listed = [
        kit.VerdictBox(
            SEVERITY_TONES[each["severity"]],
            heading(each),
            f"{each['message']} Since {local_time(record.site, each['raised'])}. Next step: {each['advice']}",
        )
        for each in most_urgent_first(record.findings)
    ]
    return kit.verdicts(listed) if listed else "None."


def _settings(record: HandoverRecord) -> Iterator[kit.Block | str]:
    site, source = record.site, record.site.source
    yield kit.facts(
        [
            kit.Fact("Heat source", source.kind.replace("_", " ").capitalize()),
            kit.Fact("Design outdoor", f"{source.design_outdoor:g}".replace("-", "−"), "°C"),
            kit.Fact("Design supply", f"{source.design_supply:g}", "°C"),
            kit.Fact("Highest supply", f"{source.max_supply:g}", "°C"),
        ]
    )
    supply = "ondol sets the supply temperature." if source.controls_supply else "The source sets its own temperature."
    yield f"{supply} Fewest loops open while the pump runs: {source.min_open_loops}."

    def figure(value: float | None) -> str:
        return MISSING if value is None else f"{round(value, 2):g}"

    node_of = {zone: node for node, zones in site.node_zones().items() for zone in zones}
    header = ["Room", "Floor", "Area m²", "Loops", "Setpoint °C", "Floor limit °C", "Flow l/min", "Heat loss W/K"]
    rows: list[list[kit.Cell | str]] = []
    for name, room in record.rooms.items():
        others = sorted(set(room.setpoints) - {room.setpoint})
        setpoint = kit.Cell(figure(room.setpoint), note=f"at times {', '.join(map(figure, others))}" if others else "")
        limit = kit.Cell(figure(room.max_floor), note=f"at least {figure(room.min_floor)}" if room.min_floor else "")
        design = map(figure, (room.design_flow, room.design_heat_loss))
        place = kit.Cell(name, note=f"on {node_of[name]}")
        rows.append([place, room.floor, figure(room.area), str(site.loops(name)), setpoint, limit, *design])
    yield kit.table(header, rows, range(2, len(header))) if rows else "No rooms have been set up."
