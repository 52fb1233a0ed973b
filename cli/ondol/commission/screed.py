"""`ondol commission heating` and `drying`."""

import time
from datetime import datetime
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from ondol.arguments import AsJson, DataFolder, SiteFile
from ondol.commission.shared import View, act, print_table, show, view
from ondol_models.printable import printable

ESTIMATE_WAIT_S = 30

Binder = Annotated[str | None, typer.Option(help="cement or calcium_sulphate. By default as last given.")]


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.add_typer(_programme("heating", "Functional heating: the first heat in a new screed."), name="heating")
    drying = _programme("drying", "Dry the screed, and record its moisture.")
    drying.command()(measure)
    drying.command()(withdraw)
    drying.command()(estimate)
    app.add_typer(drying, name="drying")


def _programme(step: str, purpose: str) -> typer.Typer:
    app = typer.Typer(help=purpose, no_args_is_help=True)

    @app.command()
    def start(
        site: SiteFile,
        uncovered: Annotated[bool, typer.Option("--uncovered", help="Confirm that no covering is laid.")] = False,
        laid: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="When the screed was laid.")] = None,
        binder: Binder = None,
        waiting_days: Annotated[int | None, typer.Option(help="After laying: 21, or 7 for calcium sulphate.")] = None,
        thickness_mm: Annotated[float | None, typer.Option(help="Of the screed. By default the site file's.")] = None,
        room: Annotated[list[str] | None, typer.Option(help="Repeat for each. By default all.")] = None,
        peak: Annotated[float | None, typer.Option(help="°C of the hottest day. By default design_supply.")] = None,
        days: Annotated[str | None, typer.Option(metavar="25,25,35", help="Your own profile: °C for each day.")] = None,
        tolerance: Annotated[float | None, typer.Option(help="K by which the water may miss its target.")] = None,
        max_supply: Annotated[float | None, typer.Option(help="°C at which the loops are shut, 55 at most.")] = None,
        max_floor: Annotated[float | None, typer.Option(help="°C of a floor at which its loop is shut.")] = None,
        max_air: Annotated[float | None, typer.Option(help="°C of a room at which its loop is shut.")] = None,
        data: DataFolder = None,
        as_json: AsJson = False,
    ) -> None:
        """Start the programme on the controllers."""
        screed = {"laid": laid, "binder": _word(binder), "waiting_days": waiting_days, "thickness_mm": thickness_mm}
        profile = {"peak": peak, "days": None if days is None else days.replace(",", " ").split()}
        limits = {"tolerance": tolerance, "max_supply": max_supply, "max_floor": max_floor, "max_air": max_air}
        fields = {"uncovered": uncovered, "zones": room or None, **screed, **profile, **limits}
        show(act(site, data, step, "start", **fields), as_json, _details)

    @app.command()
    def stop(site: SiteFile, data: DataFolder = None, as_json: AsJson = False) -> None:
        """End the programme early."""
        show(act(site, data, step, "stop"), as_json, _details)

    @app.command("show")
    def show_step(site: SiteFile, data: DataFolder = None, as_json: AsJson = False) -> None:
        """What to set, each day so far, and the deviations."""
        show(view(site, data, step), as_json, _details)

    return app


def measure(
    site: SiteFile,
    place: Annotated[str, typer.Option(help="Where the sample was taken.", show_default=False)],
    moisture: Annotated[float, typer.Option(help="CM-%.", show_default=False)],
    binder: Binder = None,
    limit: Annotated[float | None, typer.Option(help="CM-%: 1.8, or 0.3 for calcium sulphate.")] = None,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Record a moisture reading."""
    fields = {"place": place, "moisture": moisture, "binder": _word(binder), "limit": limit}
    show(_estimated(site, data, act(site, data, "drying", "measure", **fields)), as_json, _readings)


def withdraw(
    site: SiteFile,
    number: Annotated[int, typer.Argument(metavar="NUMBER", help="From `ondol commission drying show`.")],
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Strike out a reading that was entered by mistake."""
    show(_estimated(site, data, act(site, data, "drying", "withdraw", number=number)), as_json, _readings)


def estimate(
    site: SiteFile,
    air: Annotated[float | None, typer.Option(help="°C of the room's air. At first 20.")] = None,
    humidity: Annotated[float | None, typer.Option(help="Relative humidity in %. At first 60.")] = None,
    laid: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="When the screed was laid.")] = None,
    binder: Binder = None,
    thickness_mm: Annotated[float | None, typer.Option(help="Of the screed. By default as last given.")] = None,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Estimate when the screed is ready to cover. It never replaces the measurement."""
    fields = {"air": air, "humidity": humidity, "laid": laid, "binder": _word(binder), "thickness_mm": thickness_mm}
    show(_estimated(site, data, act(site, data, "drying", "estimate", **fields)), as_json, _readings)


def _estimated(site: Path, data: Path | None, step: View) -> View:
    """The step once the gateway has worked out its estimate, or as it stands if that takes too long."""
    deadline = time.monotonic() + ESTIMATE_WAIT_S
    while step["estimate"]["status"] == "working" and time.monotonic() < deadline:
        time.sleep(0.2)
        step = view(site, data, "drying")
    return step


def _word(text: str | None) -> str | None:
    return text and text.lower().replace("-", "_").replace(" ", "_").replace("sulfate", "sulphate")


def _when(step: View, time: int | None) -> str | None:
    """On the home's clock, as the gateway's own sentences are."""
    return None if time is None else f"{datetime.fromtimestamp(time, ZoneInfo(step['timezone'])):%Y-%m-%d %H:%M %Z}"


def _details(step: View) -> None:
    run = step["run"]
    print(f"Profile: {', '.join(f'{day:g}' for day in (run['profile'] if run else step['defaults'])['days'])} °C")
    for manifold in run["manifolds"] if run else ():
        instruction = manifold["instruction"]
        print(printable(f"{manifold['node']}: {instruction['text'] if instruction else 'ended.'}"))
        rows = [
            (
                day["day"],
                _when(step, day["start"]),
                day["target"],
                _when(step, day["reached"]),
                day["mean"],
                day["result"],
            )
            for day in manifold["days"]
        ]
        print_table(("Day", "Begun", "Target °C", "Reached", "Mean °C", "Result"), rows)
    if run and run["deviations"]:
        logged = [
            (d["day"], _when(step, d["start"]), d["node"], f"{d['title']}. {d['text']}") for d in run["deviations"]
        ]
        print_table(("Day", "From", "Controller", "Deviation"), logged)
    _readings(step)


def _readings(step: View) -> None:
    rows = [
        (number, _when(step, r["time"]), r["place"], r["moisture"], r["limit"], _result(r))
        for number, r in enumerate(step.get("readings", []), 1)
    ]
    if rows:
        print_table(("Reading", "Taken", "Place", "CM-%", "Limit", "Result"), rows)
    if told := step.get("estimate"):
        print(*(printable(told[part]) for part in ("text", "basis", "caveat") if told[part]), sep="\n")


def _result(reading: View) -> str:
    return "withdrawn" if reading["withdrawn"] else "dry" if reading["dry"] else "too wet"
