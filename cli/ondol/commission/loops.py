"""`ondol commission loops`."""

from typing import Annotated

import typer

from ondol.arguments import AsJson, DataFolder, SiteFile
from ondol.commission.shared import View, act, print_table, show, view
from ondol_models.errors import InputError
from ondol_models.printable import printable


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(loops)


def loops(
    site: SiteFile,
    start: Annotated[bool, typer.Option("--start", help="Begin to heat the loops in a pattern.")] = False,
    hours: Annotated[float | None, typer.Option(help="With --start: give up after this long (24).")] = None,
    stop: Annotated[bool, typer.Option("--stop", help="End the check with what is known.")] = False,
    correct: Annotated[bool, typer.Option("--correct", help="Put the crossings right in the site file.")] = False,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Find out which output heats which room, and which probe is on which loop."""
    actions = [name for name, given in (("start", start), ("stop", stop), ("correct", correct)) if given]
    if len(actions) > 1:
        raise InputError("give only one of --start, --stop and --correct")
    if hours is not None and not start:
        raise InputError("--hours goes with --start")
    show(act(site, data, "loops", actions[0], hours=hours) if actions else view(site, data, "loops"), as_json, _details)


def _details(step: View) -> None:
    if step["zones"]:
        parts = ("actuator", "return", "floor", "room")
        rows = [(row["name"], *(row[part]["text"] for part in parts)) for row in step["zones"]]
        print_table(("Listed as", "Actuator", "Return probe", "Floor probe", "Room"), rows)
    for line in (*step["by_hand"], *step["advice"]):
        print(printable(line))
    if step["can_correct"]:
        print("--correct puts the crossings right in the site file.")
