"""``ondol layers``."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from ondol.arguments import AsJson
from ondol.page_files import check_page_path, write_page
from ondol_models.errors import InputError


def layers(
    case_file: Annotated[Path, typer.Argument(metavar="CASE.toml", help="The layers, their faces and a duration.")],
    as_json: AsJson = False,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write every time and depth.")] = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a page with charts.")] = None,
) -> None:
    """Follow heat and moisture through layers: phase change, screed drying, or a fire (an estimate, no rating)."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from ondol_dashboards.reports.layers_page import layers_page
    from ondol_gateway.site.layer_cases.loading import load_case
    from ondol_gateway.site.layer_cases.results import csv_lines, document, run_case, summary

    case = load_case(case_file)
    for option, path in (("--csv", csv), ("--html", html)):
        if path:
            check_page_path(path, *case.inputs, option=option)
    if csv and html and csv.resolve() == html.resolve():
        raise InputError(f"{csv}: --csv and --html need a file each")
    with _progress_bar() as progress:
        result = run_case(case, progress)
    if csv:
        write_page(csv, csv_lines(result))
    if html:
        write_page(html, layers_page(result))
    print(json.dumps(document(result), indent=2, allow_nan=False) if as_json else summary(result))


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], None]]:
    """On standard error, if that is a terminal."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Solving", total=1.0)
        yield lambda share: bar.update(task, completed=share)


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(layers)
