"""`ondol commission status` and `skip`."""

import json
from typing import Annotated

import typer

from ondol.arguments import AsJson, DataFolder, SiteFile
from ondol.commission.shared import act, connect, print_table, show


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(status)
    app.command()(skip)


def status(site: SiteFile, data: DataFolder = None, as_json: AsJson = False) -> None:
    """List the steps, and how far each has come."""
    steps = connect(site, data).get("commissioning")
    if as_json:
        print(json.dumps(steps, indent=2))
    else:
        print_table(
            ("Step", "State", "Result"), [(s["name"], s["state"].replace("_", " "), s["summary"]) for s in steps]
        )


def skip(
    site: SiteFile,
    step: Annotated[str, typer.Argument(metavar="STEP", help="From `ondol commission status`.")],
    reason: Annotated[str, typer.Option(help="Why. The report says so.", show_default=False)],
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Leave a step out."""
    show(act(site, data, step.replace("-", "_"), "skip", reason=reason), as_json)
