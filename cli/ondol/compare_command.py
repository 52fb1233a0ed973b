"""``ondol hil compare``."""

import json
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ondol import hil_support as support
from ondol.arguments import AsJson, SiteFile
from ondol.page_files import check_page_path, write_page

if TYPE_CHECKING:
    from ondol_hil.compare.comparing import ThermostatComparison

MAX_DAYS = 400
LEARNING_DAYS = 14.0
_WIDTH = 80


def compare(
    site_file: SiteFile,
    days: Annotated[float, typer.Option(help="Days to simulate, with those for learning.")] = 28.0,
    learning_days: Annotated[
        float | None, typer.Option(help=f"The first days, left unscored. Default: half, and at most {LEARNING_DAYS:g}.")
    ] = None,
    seed: support.Seed = 1,
    weather: support.Weather = None,
    start: support.Start = None,
    sensors: support.Sensors = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a page with charts.")] = None,
    as_json: AsJson = False,
) -> None:
    """Simulate a home under ondol and under on/off, TPI and PI thermostats: comfort, energy and cost."""
    support.check_range("--days", days, 0.1, MAX_DAYS)
    support.check_range("--learning-days", learning_days, 0, MAX_DAYS)
    if learning_days is None:
        learning_days = min(days / 2, LEARNING_DAYS)
    start_time = support.start_time(start)
    if html:
        check_page_path(html, site_file, *([weather] if weather else []))
    with support.stoppable("ondol: the comparison was interrupted", status=None):
        from ondol_gateway.site import load_site
        from ondol_hil.compare import comparing, figures
        from ondol_hil.compare.page import comparison_page
        from ondol_hil.weather import generated, read_epw

        site, fitted = load_site(site_file, needs_zones=True), support.fitted(sensors)
        climate, name = (read_epw(weather), weather.name) if weather else (generated(site, seed), None)
        trial = comparing.ComparisonRun(site, climate, start_time, days, learning_days, seed, fitted, name)
        with support.progress(days) as progress:
            comparison = comparing.compare(trial, support.interpreter(), progress)
    if as_json:
        print(json.dumps(figures.document(comparison), indent=2, allow_nan=False))
    else:
        _print_comparison(comparison)
    if html:
        write_page(html, comparison_page(comparison))


def _print_comparison(comparison: "ThermostatComparison") -> None:
    from ondol_hil.compare import figures

    print(textwrap.fill(f"{comparison.trial.site.name}. {figures.conditions(comparison)}", _WIDTH), end="\n\n")
    print(f"{'Per day':28}" + "".join(f"{label:>10}" for label in figures.LABELS.values()))
    for measure in figures.measures(comparison).values():
        values = "".join(f" {measure.text(outcome.home):>9}" for outcome in comparison.outcomes.values())
        print(f"{f'{measure.label}, {measure.unit}':28}{values}")
    verdicts = [f"{verdict.title}: {verdict.detail}" for verdict in figures.judgements(comparison)]
    for texts in (verdicts, [figures.DISCOMFORT, *figures.limits(comparison)]):
        print()
        for text in texts:
            print(textwrap.fill(text, _WIDTH, initial_indent="- ", subsequent_indent="  "))
