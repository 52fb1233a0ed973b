"""`ondol commission step-test`."""

from typing import Annotated, Any

import typer

from ondol.arguments import AsJson, DataFolder, SiteFile
from ondol.commission.shared import View, act, print_table, show, view
from ondol_models.printable import printable


def register(app: typer.Typer) -> None:
    """Add the commands."""
    test = typer.Typer(help="Heat and coast every floor, for a first model of each room.", no_args_is_help=True)
    test.command()(start)
    test.command()(stop)
    test.command("show")(show_result)
    app.add_typer(test, name="step-test")


def start(
    site: SiteFile,
    heat_hours: Annotated[float | None, typer.Option(help="How long to heat.", show_default="4")] = None,
    coast_hours: Annotated[float | None, typer.Option(help="How long to coast.", show_default="4")] = None,
    supply: Annotated[
        float | None, typer.Option(help="In °C, where ondol controls the source.", show_default="design_supply")
    ] = None,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Start the test. With its check, it takes half as long again as heating and coasting."""
    step = act(site, data, "step_test", "start", heat_hours=heat_hours, coast_hours=coast_hours, supply=supply)
    show(step, as_json, _print_details)


def stop(site: SiteFile, data: DataFolder = None, as_json: AsJson = False) -> None:
    """Give the rooms back to their usual control."""
    show(act(site, data, "step_test", "stop"), as_json)


def show_result(site: SiteFile, data: DataFolder = None, as_json: AsJson = False) -> None:
    """Show the progress, or each room against its design."""
    show(view(site, data, "step_test"), as_json, _print_details)


def _print_details(step: View) -> None:
    if step["state"] == "running":
        print(f"{step['hours_left']:g} hours are left.")
        if not step["controls_supply"]:
            print(f"Have the heat source supply about {step['defaults']['supply']:g} °C throughout.")
    if rooms := step["rooms"]:
        rows = [(name, _figure(r.get("output")), _figure(r.get("downward")), r["model"]) for name, r in rooms.items()]
        print_table(("Room", "Output, W/m²", "Downward loss, W/m²", "Model"), rows)
    for limit in step["limits"]:
        print(printable(limit))


def _figure(found: dict[str, Any] | None) -> str:
    if found is None:
        return "cannot be told"
    judged = found["judgement"].replace("_", " ").replace("unknown", "too uncertain")
    return f"{found['measured']:z.0f} ± {found['uncertainty']:.0f}, design {found['design']:z.0f}: {judged}"
