"""`ondol analyze` and `ondol notify`."""

import json
import shutil
import textwrap
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ondol.log_reading import Logs, print_notes, read_with_notes, with_log_options
from ondol.page_files import check_page_path, write_page
from ondol_models.errors import InputError

if TYPE_CHECKING:
    from ondol_gateway.findings.analysis.analyzing import Analysis
    from ondol_gateway.logs import LogOptions
    from ondol_gateway.site import Site


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(with_log_options(analyze))
    notify = typer.Typer(help="Notifications of findings.", no_args_is_help=True)
    notify.command("test")(send_test)
    app.add_typer(notify, name="notify")


def analyze(
    logs: Logs,
    site: Annotated[Path, typer.Option(help="The site file of the home that was logged.", show_default=False)],
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a report with charts.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
    *,
    options: "LogOptions",
) -> None:
    """Find what was wrong in a recorded log, as the gateway would have."""
    from ondol_gateway.findings.analysis import analyzing
    from ondol_gateway.findings.analysis.recording import OWN_SENSORS, recording_of
    from ondol_gateway.integrations.sources.price_file import prices_during
    from ondol_gateway.site import load_site

    if html:
        check_page_path(html, site, *logs)
    home = load_site(site, needs_zones=True)
    log = read_with_notes(logs, replace(options, unchecked=OWN_SENSORS))  # impossible values are evidence here
    recording = recording_of(log, home, options.zone)
    print_notes(f"{log.files}: {note}" for note in recording.notes)
    analysis = analyzing.analyze(home, recording, prices_during(home, *recording.span))
    if html:
        from ondol_dashboards.reports.analysis_page import analysis_page

        write_page(html, analysis_page(home, analysis))
    if as_json:
        print(json.dumps(analysis.findings, indent=2))
    else:
        _print_summary(home, analysis)


def _print_summary(site: "Site", analysis: "Analysis") -> None:
    from ondol_gateway.findings.analysis.summary import (
        consequence_words,
        heading,
        headline,
        local_time,
        most_urgent_first,
        period,
        unmade,
    )
    from ondol_gateway.findings.costs import cost_words
    from ondol_gateway.findings.records import under_causes

    def detail(text: str) -> None:
        width = min(shutil.get_terminal_size().columns, 100)
        print(textwrap.fill(text, max(width, 40), initial_indent="  ", subsequent_indent="  "))

    print(f"{site.name}, {local_time(site, analysis.start)} to {local_time(site, analysis.end)}")
    print(f"{headline(analysis.findings)}.")
    for finding, consequences in under_causes(most_urgent_first(analysis.findings)):
        print(f"\n{heading(finding)} ({finding['code']}, {finding['severity']})")
        detail(f"{period(site, finding)}.")
        detail(f"{finding['message']} {cost_words(finding, site.prices.currency)}")
        for each in consequences:
            detail(consequence_words(site, each))
        detail(f"Next step: {finding['advice']}")
    if lacking := unmade(analysis.checks):
        print("\nNot checked")
        for checks, where, missing in lacking:
            detail(f"{checks} ({where}): needs {missing}.")


def send_test(site: Annotated[Path, typer.Argument(help="The site file.", show_default=False)]) -> None:
    """Send a test message to each of the site file's targets. Status 1 if one of them does not take it."""
    from ondol_gateway.integrations.notifications.sending import sample_notification, send
    from ondol_gateway.site import load_site

    home, failed = load_site(site), False
    if not home.notify:
        raise InputError(f'{site}: names nowhere to send to; add a [[notify]] table with service = "ntfy" and a url')
    for target in home.notify:
        try:
            send(home, target, sample_notification(home, int(time.time())))
        except InputError as error:
            print(f"Not sent to {target.label}: {error}")
            failed = True
        else:
            print(f"Sent to {target.label}")
    raise typer.Exit(int(failed))
