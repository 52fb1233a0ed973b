"""``ondol floor``."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ondol.arguments import AsJson
from ondol.page_files import check_page_path, write_page
from ondol_models.errors import InputError

if TYPE_CHECKING:
    from ondol_models.buildup import BuildUp

_POINT, _LIMITS = "Working point, in °C", "What is asked of the floor"
_COMPARE = (
    "Another floor, a preset, or changes to NAME parted by commas: covering=tile, covering=oak:20, insulation+30, "
    "insulation=pir:80, screed=50, spacing=100, below=heated, foil. May be repeated."
)


def floor(
    site: Annotated[Path, typer.Argument(help="A site file, or a file of floors alone.")],
    name: Annotated[
        str | None, typer.Argument(help="A floor in it, or a preset. Not needed for its only floor.")
    ] = None,
    supply: Annotated[float, typer.Option(help="Water into the loop.", rich_help_panel=_POINT)] = 35,
    return_: Annotated[
        float | None, typer.Option("--return", help="Water out of it; by default 5 K cooler.", rich_help_panel=_POINT)
    ] = None,
    air: Annotated[float, typer.Option(help="The room.", rich_help_panel=_POINT)] = 20,
    outdoor: Annotated[
        float, typer.Option(help="Counts over a basement, a crawl space or open air.", rich_help_panel=_POINT)
    ] = -10,
    below: Annotated[
        float | None, typer.Option(help="The space underneath or the deep soil, if known.", rich_help_panel=_POINT)
    ] = None,
    use: Annotated[
        str, typer.Option(help="Sets the limits: living, bathroom, edge, public or work.", rich_help_panel=_LIMITS)
    ] = "living",
    max_surface: Annotated[
        float | None, typer.Option(help="A surface limit of your own, in °C.", rich_help_panel=_LIMITS)
    ] = None,
    loss_share: Annotated[
        float, typer.Option(help="Downward loss, in per cent of the output.", rich_help_panel=_LIMITS)
    ] = 10,
    load: Annotated[float | None, typer.Option(help="The room's need, in W/m².", rich_help_panel=_LIMITS)] = None,
    compare: Annotated[list[str] | None, typer.Option(metavar="OTHER", help=_COMPARE)] = None,
    as_json: AsJson = False,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a page with charts.")] = None,
) -> None:
    """Report on a floor build-up: output, losses, feel and warm-up, alone or beside others."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are so small that threads only cost time
    buildups = _buildups(site, name, compare or [])

    from ondol.floor_printing import print_report
    from ondol_dashboards.reports.floor_figures import document
    from ondol_dashboards.reports.floor_page import floor_page
    from ondol_models.floor.assessment import FloorConditions, assess, usual_return

    if return_ is None:
        return_ = usual_return(supply, air)
    conditions = FloorConditions(supply, return_, air, outdoor, below, use.lower(), max_surface, loss_share / 100, load)
    results = {label: assess(buildup, conditions) for label, buildup in buildups.items()}
    if html:
        check_page_path(html, site)
        write_page(html, floor_page(results))
    if as_json:
        (label, first), *others = results.items()
        compared = {"compare": [document(*other, first) for other in others]} if others else {}
        print(json.dumps(document(label, first) | compared, indent=2, allow_nan=False))
    else:
        print_report(results)


def _buildups(site: Path, name: str | None, others: list[str]) -> dict[str, "BuildUp"]:
    from ondol_dashboards.reports.floor_figures import LETTERS
    from ondol_gateway.site import load_floors
    from ondol_gateway.site.fields import quoted
    from ondol_gateway.site.floor_choice import choose_floor

    floors = load_floors(site)
    if name is None and len(floors) > 1:
        raise InputError(f"{site}: name one of its floors: {', '.join(map(quoted, floors))}")
    name = next(iter(floors)) if name is None else name
    try:
        chosen = {name: choose_floor(name, floors)}
    except InputError as error:
        raise InputError(f"{site}: {error}") from None
    for text in others:
        for other in ("foil=plain", "foil=bubble") if text == "foil" and text not in floors else (text,):
            if other in chosen:
                raise InputError(f"--compare {quoted(other)}: is in the comparison already")
            try:
                chosen[other] = choose_floor(other, floors, chosen[name])
            except InputError as error:
                raise InputError(f"--compare {error}") from None
    if len(chosen) > len(LETTERS):
        raise InputError(f"--compare: at most {len(LETTERS)} floors fit side by side, not {len(chosen)}")
    return chosen


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(floor)
