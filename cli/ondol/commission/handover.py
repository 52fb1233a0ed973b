"""`ondol commission handover` and `report`."""

from pathlib import Path
from typing import Annotated

import typer

from ondol.arguments import AsJson, DataFolder, SiteFile
from ondol.commission.shared import View, act, connect, show, view
from ondol.page_files import check_page_path, write_page
from ondol_models.errors import InputError


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(handover)
    app.command()(report)


def handover(
    site: SiteFile,
    installer: Annotated[str | None, typer.Option(help="Who hands over. Needed the first time.")] = None,
    customer: Annotated[str | None, typer.Option(help="Who takes over. Needed the first time.")] = None,
    company: Annotated[str | None, typer.Option(help="The installer's company.")] = None,
    contact: Annotated[str | None, typer.Option(help="Its phone or email.")] = None,
    address: Annotated[str | None, typer.Option(help="The home's address.")] = None,
    supervisor: Annotated[str | None, typer.Option(help="An architect or site manager who signs too.")] = None,
    remarks: str | None = None,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Record the parties and remarks for the report. What is not given stays as it was."""
    given = {"installer": installer, "customer": customer, "company": company, "contact": contact}
    given |= {"address": address, "supervisor": supervisor, "remarks": remarks}
    changes = {key: text or None for key, text in given.items() if text is not None}
    parties = (view(site, data, "handover")["parties"] or {}) | changes
    show(act(site, data, "handover", "record", **parties), as_json, _print_outstanding)


def report(
    site: SiteFile,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The page to write.")],
    data: DataFolder = None,
) -> None:
    """Write the handover report, one page that a browser prints or saves as PDF."""
    if output.suffix.lower() == ".pdf":
        raise InputError(f"{output}: the report is a page, such as handover.html; print that to PDF from a browser")
    check_page_path(output, site, option="-o")
    write_page(output, connect(site, data).page("handover"))
    _print_outstanding(view(site, data, "handover"))


def _print_outstanding(step: View) -> None:
    if others := [f"{each['title']} ({each['state'].replace('_', ' ')})" for each in step["outstanding"]]:
        print(f"The report says that these have not passed: {', '.join(others)}.")
