"""`ondol commission balance`, from the site file alone, and `flows`, on the running gateway."""

import json
from datetime import datetime
from typing import Annotated

import typer

from ondol.arguments import AsJson, DataFolder, SiteFile
from ondol.commission.shared import View, act, print_table, show, view
from ondol_models.errors import InputError
from ondol_models.printable import printable

Drop = Annotated[float | None, typer.Option(help="K by which the water cools in the most demanding room. Default: 5.")]
Gains = Annotated[float | None, typer.Option(help="W/m² from people and appliances. Default: 2.5.")]
Supply = Annotated[float | None, typer.Option(help="Design for this supply in °C, and not for the lowest.")]

flows = typer.Typer(help="Put the balance into effect on the running gateway, and check it.", no_args_is_help=True)


def balance(
    site: SiteFile, drop: Drop = None, gains: Gains = None, supply: Supply = None, as_json: AsJson = False
) -> None:
    """The lowest supply temperature, each loop's flow and the pump's duty on the design day. Needs no gateway."""
    from pydantic import ValidationError

    from ondol_gateway.commissioning.balance_advice import Assumptions, advise
    from ondol_gateway.site import load_site

    given = {"drop": drop, "gains": gains, "supply": supply}
    try:
        assumed = Assumptions(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"--{first['loc'][0]}: {first['msg']}") from None
    design = advise(load_site(site, needs_zones=True), assumed)
    if as_json:
        print(json.dumps(design, indent=2))
    else:
        _print_design(design)


@flows.command()
def apply(
    site: SiteFile, drop: Drop = None, gains: Gains = None, supply: Supply = None, data: DataFolder = None
) -> None:
    """Write the advised supply and flows into the site file. A room whose flow changes is calibrated afresh."""
    act(site, data, "balance", "design", drop=drop, gains=gains, supply=supply)
    _print_design(act(site, data, "balance", "apply")["design"])
    print(printable(f"Wrote design_supply and each design_flow into {site}. Now set the flow meters."))


@flows.command()
def measure(
    site: SiteFile,
    hours: Annotated[float | None, typer.Option(help="From 2 to 12. Default: 3.")] = None,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Open every valve, and check each loop's temperature drop against its design flow."""
    show(act(site, data, "balance", "measure", hours=hours), as_json, _print_check)


@flows.command()
def stop(site: SiteFile, data: DataFolder = None, as_json: AsJson = False) -> None:
    """End the measuring run early, without a result."""
    show(act(site, data, "balance", "stop"), as_json)


@flows.command()
def status(site: SiteFile, data: DataFolder = None, as_json: AsJson = False) -> None:
    """The measuring run's result: which flow meter to turn, and to what."""
    show(view(site, data, "balance"), as_json, _print_check)


def _print_design(design: View) -> None:
    print(f"Supply: {design['supply']:g} °C at {design['outdoor']:g} °C outside, for {design['heat']} W")
    pump = design["pump"]
    print(f"Pump: {pump['flow']:.1f} l/min at {pump['pressure_kpa']:g} kPa, plus the loss in the source and the mains")
    keys = ("load", "surface", "loops", "loop_length", "loop_flow", "drop", "pressure_loss_kpa")
    print_table(
        ["Room", "Load W", "Surface °C", "Loops", "Each m", "Each l/min", "Drop K", "Loss kPa"],
        [[name, *(zone[key] for key in keys)] for name, zone in design["zones"].items()],
    )
    for warning in design["warnings"]:
        typer.echo(printable(f"warning: {warning['zone']}: {warning['message']}"), err=True)


def _print_check(step: View) -> None:
    if step["run"]:
        print(f"It ends at {datetime.fromtimestamp(step['run']['ends']).astimezone():%H:%M}. Keep the source running.")
    elif step["check"]:
        print_table(
            ["Room", "Drop K", "Design K", "Advice"],
            [[name, z["drop"], z["design_drop"], z["advice"]] for name, z in step["check"]["zones"].items()],
        )


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(balance)
    app.add_typer(flows, name="flows")
