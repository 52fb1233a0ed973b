"""Screed drying in the handover report: the moisture readings, the estimate, then the programme."""

from ondol_dashboards.handover import heating
from ondol_dashboards.reports.blocks import Cell, note, table
from ondol_dashboards.reports.drying_chart import drying_chart
from ondol_dashboards.reports.markup import Block, tag
from ondol_gateway.findings.analysis.summary import local_time
from ondol_gateway.site import Site


def blocks(view: heating.View, site: Site) -> list[Block]:
    """The step's part of the report."""
    rows = [
        (
            Cell(reading["place"], note=local_time(site, reading["time"])),
            f"{reading['moisture']:g}",
            Cell(f"{reading['limit']:g}", note=reading["binder"].replace("_", " ")),
            _result(reading),
        )
        for reading in view["readings"]
    ]
    readings = [table(("Place", "Moisture, CM-%", "Limit, CM-%", "Result"), rows, numeric=(1, 2))] if rows else []
    return [*readings, *_estimate(view["estimate"]), *heating.blocks(view, site)]


def _estimate(told: heating.View) -> list[Block]:
    if told["status"] == "missing":
        return []
    parts = [tag("h3", "Estimate"), tag("p", told["text"], " ", tag("strong", told["caveat"]))]
    if told["band"]:
        parts += [drying_chart(told["band"], told["limit"], told["readings"]), note(told["basis"])]
    return parts


def _result(reading: heating.View) -> Cell:
    if reading["withdrawn"]:
        return Cell("withdrawn")
    return Cell("dry", "good") if reading["dry"] else Cell("too wet", "bad")
