"""`ondol doctor`: what is not working, and what to do about it."""

import json
import time

import typer

from ondol.arguments import AsJson, DataFolder, SiteFile, data_folder
from ondol_models.printable import printable


def doctor(
    site: SiteFile,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Explain why a node, the broker or an export is not working. Changes nothing; status 1 if there is a problem."""
    from ondol_gateway.service.doctor.examining import examine

    checks = []
    for check in examine(site, data_folder(site, data), int(time.time())):
        checks.append(check)
        if not as_json:
            _show(f"{'PROBLEM' if check.state == 'problem' else check.state:<9}{check.subject}: {check.message}")
            if check.advice:
                _show(f"{'':<9}Next: {check.advice}")
    problems = sum(check.state == "problem" for check in checks)
    if as_json:
        print(json.dumps({"version": 1, "ok": not problems, "checks": [check._asdict() for check in checks]}, indent=2))
    else:
        totals = {0: "No problem found.", 1: "1 problem."}
        print(f"\n{totals.get(problems, f'{problems} problems. Begin with the first.')}")
    raise typer.Exit(1 if problems else 0)


def _show(text: str) -> None:
    print(printable(text), flush=True)  # some words come from nodes and servers


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(doctor)
