"""`ondol models`: the models of a running gateway."""

import json
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import typer

from ondol.arguments import AsJson, DataFolder, SiteFile, data_folder
from ondol_models.errors import InputError

Zone = Annotated[str, typer.Argument(metavar="ZONE", help="The room's name.")]


def register(app: typer.Typer) -> None:
    """Add the commands."""
    models = typer.Typer(help="See a room's models, and go back to an earlier one.", no_args_is_help=True)
    models.command("list")(list_models)
    models.command()(use)
    models.command()(release)
    app.add_typer(models, name="models")


def list_models(site: SiteFile, zone: Zone, data: DataFolder = None, as_json: AsJson = False) -> None:
    """List the models that a room has had."""
    _show(site, data, zone, None, as_json)


def use(
    site: SiteFile,
    zone: Zone,
    model: Annotated[int, typer.Argument(metavar="ID", help="From `ondol models list`.")],
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Put a model in control, and keep it there until it is released."""
    _show(site, data, zone, {"zone": zone, "id": model}, as_json)


def release(site: SiteFile, zone: Zone, data: DataFolder = None, as_json: AsJson = False) -> None:
    """Use the last trusted calibration again."""
    _show(site, data, zone, {"zone": zone, "id": None}, as_json)


def _show(path: Path, data: Path | None, zone: str, choice: dict[str, Any] | None, as_json: bool) -> None:
    from ondol_gateway.site import load_site
    from ondol_gateway.web.client import GatewayClient

    site = load_site(path, needs_zones=True)
    if zone not in site.zones:
        raise InputError(f"{path}: no zone {zone!r}; there are {', '.join(map(repr, site.zones))}")
    gateway = GatewayClient(data_folder(path, data))
    models = gateway.put("models/pin", choice) if choice else gateway.get("models", zone=zone)
    if as_json:
        print(json.dumps(models, indent=2))
        return
    print(f"{'ID':>5}  {'Made':<16}  {'From':<11}  {'Heat loss, W/K':>15}  {'Error, K':>8}")
    for model in models:
        print(_row(model, ZoneInfo(str(site.timezone))))


def _row(model: dict[str, Any], timezone: ZoneInfo) -> str:
    fit = model["fit"] or {}
    loss = "" if model["heat_loss"] is None else f"{model['heat_loss']:.1f}"
    if estimate := fit.get("estimates", {}).get("heat_loss"):
        loss += f" ± {estimate['uncertainty']:.1f}"
    error = "" if fit.get("rmse") is None else f"{fit['rmse']:.2f}"
    marks = {
        "in use": model["in_use"],
        "pinned": model["pinned"],
        "not trusted": fit and not fit["trusted"],
        "no longer usable": not model["usable"],
    }
    made = datetime.fromtimestamp(model["created"], timezone)
    state = ", ".join(mark for mark, holds in marks.items() if holds)
    return f"{model['id']:>5}  {made:%Y-%m-%d %H:%M}  {model['origin']:<11}  {loss:>15}  {error:>8}  {state}".rstrip()
