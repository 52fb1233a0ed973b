"""The pressure test's part of the report."""

from typing import Any

from ondol_dashboards import reports as kit
from ondol_gateway.site import Site


def blocks(view: dict[str, Any], site: Site) -> list[kit.Block]:
    """Every test, and the last against its limit."""
    tests, last = view["tests"], view["tests"][-1]
    rows = [
        [
            kit.Cell(test["day"], note=test["who"]),
            test["medium"],
            kit.Cell(f"{test['pressure']:g}", note=f"{test['min_pressure']:g} to {test['max_pressure']:g}"),
            kit.Cell(f"{test['hours']:g}", note=f"at least {test['min_hours']:g}"),
            kit.Cell(f"{test['drop']:g}", note=f"at most {test['max_drop']:g}"),
            "seen" if test["leaks"] else "none",
            kit.Cell("Failed", "bad") if test["objections"] else kit.Cell("Passed", "good"),
        ]
        for test in tests
    ]
    table = kit.table(["Date, tester", "Medium", "Pressure, bar", "Hours", "Drop, bar", "Leaks", "Verdict"], rows)
    lowest, end = last["pressure"] - last["max_drop"], last["pressure"] - last["drop"]
    readings = [0, last["hours"]], [last["pressure"], end]
    chart = kit.line_chart(
        "The last test",
        kit.Axis("Hours", low=0),
        kit.Axis("bar", low=max(min(lowest, end) - 0.2, 0), high=last["pressure"] + 0.1),
        [
            kit.Line("", *readings, 0, dashed=True),
            kit.Points("Gauge", *readings, 0),
            kit.ReferenceLine("Lowest allowed", lowest),
        ],
        "The two readings are the tester's. ondol does not measure pressure.",
    )
    remarks = [f"{test['day']}: {test['remarks']}" for test in tests if test["remarks"]]
    return [table, kit.columns(chart, kit.bullets(remarks))]
