"""`ondol commission pressure`."""

from typing import Annotated

import typer

from ondol.arguments import AsJson, DataFolder, SiteFile
from ondol.commission.shared import View, act, print_table, show, view

_LIMITS = "Limits (the defaults are for water only)"


def register(app: typer.Typer) -> None:
    """Add the commands."""
    pressure = typer.Typer(help="Keep the record of the pressure test.", no_args_is_help=True)
    pressure.command()(record)
    pressure.command("show")(show_tests)
    app.add_typer(pressure, name="pressure")


def record(
    site: SiteFile,
    pressure: Annotated[float, typer.Option(help="At the start, in bar.")],
    hours: Annotated[float, typer.Option(help="How long it was held.")],
    drop: Annotated[float, typer.Option(help="How far it fell, in bar.")],
    who: Annotated[str, typer.Option(help="Who tested.")],
    medium: Annotated[str, typer.Option(help="water or air.")] = "water",
    leaks: Annotated[bool, typer.Option("--leaks", help="A leak was seen.")] = False,
    day: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", show_default="today")] = None,
    remarks: str | None = None,
    min_pressure: Annotated[float | None, typer.Option(show_default="4 bar", rich_help_panel=_LIMITS)] = None,
    max_pressure: Annotated[float | None, typer.Option(show_default="6 bar", rich_help_panel=_LIMITS)] = None,
    min_hours: Annotated[float | None, typer.Option(show_default="2", rich_help_panel=_LIMITS)] = None,
    max_drop: Annotated[float | None, typer.Option(show_default="0.2 bar", rich_help_panel=_LIMITS)] = None,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Record a test. Status 1 if it fails its limits."""
    limits = {"min_pressure": min_pressure, "max_pressure": max_pressure, "min_hours": min_hours, "max_drop": max_drop}
    test = {"medium": medium.lower(), "pressure": pressure, "hours": hours, "drop": drop, "leaks": leaks}
    step = act(site, data, "pressure", "record", **test, who=who, day=day, remarks=remarks, **limits)
    show(step, as_json)
    raise typer.Exit(int(step["state"] == "failed"))


def show_tests(site: SiteFile, data: DataFolder = None, as_json: AsJson = False) -> None:
    """List the tests on record."""
    show(view(site, data, "pressure"), as_json, _print_tests)


def _print_tests(step: View) -> None:
    keys = ("day", "who", "medium", "pressure", "hours", "drop")
    if rows := [[*(test[key] for key in keys), "; ".join(test["objections"]) or "passed"] for test in step["tests"]]:
        print_table(("Date", "By", "Medium", "bar", "Hours", "Drop", "Verdict"), rows)
