"""Commands that work on measured logs."""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ondol.log_reading import Logs, print_notes, read_with_notes, with_log_options
from ondol.page_files import check_page_path, write_page
from ondol_models.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ondol_gateway.logs import Log, LogOptions
    from ondol_models.zone_model import ZoneModel


def register(app: typer.Typer) -> None:
    """Add the commands."""
    for command in (read, calibrate, forecast):
        app.command()(with_log_options(command))


def read(logs: Logs, *, options: "LogOptions") -> None:
    """Print logs as ondol understands them, as a log CSV."""
    _print_csv(read_with_notes(logs, options).frame)


def calibrate(
    logs: Logs,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="MODEL.json", help="Where to write the model.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a page that draws the fit.")] = None,
    site: Annotated[Path | None, typer.Option(help="Start from the zone's build-up in this site file.")] = None,
    *,
    options: "LogOptions",
) -> None:
    """Fit a model of one zone to logs."""
    from ondol_gateway.logs.model_file import SavedModel, save_model
    from ondol_models import calibration

    inputs = [*logs, site] if site else logs
    check_page_path(output, *inputs, option="-o", what="model")
    if html:
        check_page_path(html, *inputs)
        if html.resolve() == output.resolve():
            raise InputError(f"{html}: --html and -o name the same file")
    log = read_with_notes(logs, options)
    frame = _room_log(log)
    zone = log.zones[0] if log.zones else options.zone
    prior = _prior(site, zone) if site else None
    try:
        fit = calibration.calibrate(frame, prior)
    except InputError as error:
        raise InputError(f"{log.files}: {error}") from error
    summary = fit.summary()
    save_model(output, SavedModel(fit.model, zone, list(frame.dropna(axis=1, how="all").columns)), summary)
    print_notes(f"warning: {warning}" for warning in fit.warnings)
    if html:
        from ondol_dashboards.reports.calibration_page import calibration_page

        write_page(html, calibration_page(zone or logs[0].name, frame, fit))
    if as_json:
        print(json.dumps(summary, indent=2))
        return
    for estimate in fit.estimates.values():
        print(f"{estimate.label}: {estimate} {estimate.unit}" + ("" if estimate.from_data else " (mostly assumed)"))
    if fit.trial:
        print(f"Error on unseen days (RMSE): {fit.trial.rmse:.2f} K")
    print(f"Wrote {output}" + ("" if fit.trusted else ", but the fit is weak"))


def forecast(
    model: Annotated[Path, typer.Argument(metavar="MODEL.json", help="From `ondol calibrate`.")],
    log: Annotated[Path, typer.Argument(metavar="LOG", help="With `air` empty where it is to be predicted.")],
    *,
    options: "LogOptions",
) -> None:
    """Print time,air for each row, predicting the room temperature wherever the log leaves it empty."""
    from ondol_gateway.logs import read_logs
    from ondol_gateway.logs.model_file import load_model
    from ondol_models import calibration

    saved = load_model(model)
    measured = read_logs([log], options)
    if len(measured.zones) > 1 and saved.zone in measured.zones:
        measured = read_logs([log], replace(options, zone=saved.zone))
        print_notes([f"{log}: taking the model's zone, {saved.zone!r}"])
    print_notes(measured.notes)
    frame = measured.single_zone()
    if saved.zone and measured.zones not in ([], [saved.zone]):
        print_notes([f"warning: {model} is of the zone {saved.zone!r}, and {log} of {measured.zones[0]!r}"])
    present = set(frame.dropna(axis=1, how="all").columns)
    if absent := [role for role in saved.roles if role not in present and role != "setpoint"]:
        print_notes([f"warning: {log} has no {', '.join(absent)}, which the log that {model} was fitted to had"])
    try:
        air = calibration.forecast(saved.model, frame).round(3)
    except InputError as error:
        raise InputError(f"{log}: {error}") from error
    _print_csv(air.reindex(measured.row_times).to_frame("air"))


def _room_log(log: "Log") -> "pd.DataFrame":
    frame = log.single_zone()
    if "air" not in frame:
        raise InputError(f"{log.files}: no room temperature (air); name its column with --column air=NAME")
    return frame


def _prior(path: Path, name: str | None) -> "ZoneModel":
    from ondol_gateway.logs.zones import site_zone
    from ondol_gateway.site import load_site
    from ondol_models.first_model import first_model, located

    site = load_site(path, needs_zones=True)
    if name is None and len(site.zones) == 1:
        name = next(iter(site.zones))
    name = name and (site_zone(name, site.zones) or name)
    if name is None or name not in site.zones:
        cause = "cannot tell which zone the log is of" if name is None else f"no zone {name!r}"
        raise InputError(f"{path}: {cause}; give --zone with one of {', '.join(map(repr, site.zones))}")
    zone = site.zones[name]
    first = first_model(site.buildup(zone.floor), zone.area, zone.design_flow, zone.design_heat_loss)
    return located(first, site.latitude, site.longitude)


def _print_csv(frame: "pd.DataFrame") -> None:
    from ondol_gateway.logs import write_log

    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(encoding="utf-8")  # a log is UTF-8 whatever the terminal's locale
    write_log(frame, sys.stdout)
