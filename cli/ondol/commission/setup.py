"""`ondol commission setup`, `probe` and `force`."""

import json
import re
import time
import tomllib
from typing import Annotated, Any

import typer

from ondol.arguments import AsJson, DataFolder, SiteFile
from ondol.commission.shared import View, act, print_table, show, view
from ondol_models.errors import InputError
from ondol_models.printable import printable

POLL_S = 1.0


def register(app: typer.Typer) -> None:
    """Add the commands."""
    for command in (setup, probe, force):
        app.command()(command)


def setup(
    site: SiteFile,
    settings: Annotated[
        list[str] | None,
        typer.Argument(metavar="[KEY=VALUE]...", help="Such as zones.bath.area=6. All are checked and saved together."),
    ] = None,
    remove: Annotated[list[str] | None, typer.Option(metavar="KEY", help="A key or table to remove.")] = None,
    reload: Annotated[bool, typer.Option("--reload", help="First take on changes made in an editor.")] = False,
    confirm: Annotated[bool, typer.Option("--confirm", help="Put on record that the set-up is complete.")] = False,
    curing: Annotated[
        bool | None,
        typer.Option("--curing/--cured", help="Keep every room off while a new screed cures, or let them heat again."),
    ] = None,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Show or change the source, floors, rooms and nodes of a running gateway."""
    changes = [{"path": _path(key), "value": None} for key in remove or []] + [_change(s) for s in settings or []]
    if curing is not None:  # first, so that no new room heats for a moment
        act(site, data, "setup", "curing", curing=curing)
    if reload:
        act(site, data, "setup", "reload")
    if changes:
        act(site, data, "setup", "save", changes=changes)
    show(act(site, data, "setup", "confirm") if confirm else view(site, data, "setup"), as_json, _print_site)


def probe(
    site: SiteFile,
    role: Annotated[str, typer.Argument(metavar="ROLE", help="air, floor, return, supply or outdoor.")],
    room: Annotated[str | None, typer.Argument(metavar="[ROOM]", help="For air, floor and return.")] = None,
    node: Annotated[str | None, typer.Option(help="For supply and outdoor, if there are several nodes.")] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Assign the probe that rises without asking.")] = False,
    data: DataFolder = None,
) -> None:
    """Identify a probe by warming it in your hand. Status 1 if none or several rise."""
    search = act(site, data, "setup", "identify", role=role.lower(), room=room, node=node)["search"]
    said = None
    while search and search["left_s"] and search["verdict"] != "none":
        if search["verdict"] != said:
            said = search["verdict"]
            print(printable(search["words"]), flush=True)
        time.sleep(POLL_S)
        search = view(site, data, "setup")["search"]
    if search is None:
        raise InputError("the search was ended from elsewhere, or by a change of the site file")
    if search["verdict"] != said:
        print(printable(search["words"]))
    if search["found"] and (yes or typer.confirm(printable(f"Use it as {search['place']}?"))):
        act(site, data, "setup", "assign")
        print(printable(f"{search['found']} is now {search['place']}."))
    else:
        act(site, data, "setup", "cancel")
        raise typer.Exit(1)


def force(
    site: SiteFile,
    opened: Annotated[list[str] | None, typer.Option("--open", metavar="ROOM", help="A valve to open.")] = None,
    shut: Annotated[list[str] | None, typer.Option(metavar="ROOM", help="A valve to shut.")] = None,
    pump: Annotated[bool | None, typer.Option("--pump/--no-pump", help="Run or stop the pump.")] = None,
    demand: Annotated[bool | None, typer.Option("--demand/--no-demand", help="Call for heat, or not.")] = None,
    supply: Annotated[float | None, typer.Option(help="The supply temperature to ask for, in °C.")] = None,
    minutes: Annotated[int, typer.Option(min=1, max=60, help="It then ends by itself.")] = 10,
    stop: Annotated[bool, typer.Option("--stop", help="End it now.")] = False,
    data: DataFolder = None,
    as_json: AsJson = False,
) -> None:
    """Force outputs for a while, within the safety limits. With no option, show what is forced."""
    if both := set(opened or []) & set(shut or []):
        raise InputError(f"{min(both)!r} cannot be both open and shut")
    valves = dict.fromkeys(opened or [], True) | dict.fromkeys(shut or [], False)
    ordered = valves or (pump, demand, supply) != (None, None, None)
    if stop and ordered:
        raise InputError("--stop ends all forcing, so it takes no outputs")
    if ordered:
        step = act(
            site, data, "setup", "force", valves=valves, pump=pump, demand=demand, supply=supply, minutes=minutes
        )
    else:
        step = act(site, data, "setup", "release") if stop else view(site, data, "setup")
    show(step, as_json, _print_force)


def _path(key: str) -> list[str]:
    """As in TOML, but a name needs quotes only if it holds a dot or a quote."""
    quoted = re.sub(
        r"""\s*("(?:\\.|[^"\\])*"|'[^']*')\s*|([^."']+)""",
        lambda part: part[1] or (part[2].strip() and json.dumps(part[2].strip(), ensure_ascii=False)),
        key,
    )
    try:
        table: Any = tomllib.loads(f"{quoted} = 0")
    except tomllib.TOMLDecodeError:
        raise InputError(f"{key!r} is not a key; quote a name with a dot: 'zones.\"Room 1.2\".area=36'") from None
    path = []
    while isinstance(table, dict):
        name, table = next(iter(table.items()))
        path.append(name)
    return path


def _change(setting: str) -> dict[str, Any]:
    """The value is read as TOML, or else as text."""
    signs = (at for at, letter in enumerate(setting) if letter == "=" and setting.count('"', 0, at) % 2 == 0)
    if (at := next(signs, None)) is None:
        raise InputError(f"{setting!r} has no value; write KEY=VALUE")
    path, text = _path(setting[:at]), setting[at + 1 :].strip()
    is_id = len(text) == 16 and text.isalnum()  # a probe's may look like a number
    try:
        value = text if is_id else tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError as error:
        if text.startswith(("{", "[", '"')):
            raise InputError(f"{setting!r}: the value is not valid TOML: {error}") from None
        value = text
    return {"path": path, "value": _without_times(value)}


def _without_times(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_times(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_without_times(inner) for inner in value]
    return value if isinstance(value, str | int | float) else str(value)


def _print_site(step: View) -> None:
    if nodes := step["nodes"]:
        rows = [(node["id"], "yes" if node["online"] else "no", ", ".join(node["rooms"])) for node in nodes]
        print_table(("Node", "Online", "Rooms"), rows)
    if probes := step["probes"]:
        print_table(("Probe", "Role", "Of"), [(p["id"], p["role"], p["room"] or p["node"]) for p in probes])
    file = step["file"] or {}
    changed = file.get("changed_on_disk") and "the site file was changed on disk; take that on with --reload"
    for warning in filter(None, (changed, file.get("problem"), *step["doubts"])):
        print(printable(f"warning: {warning}"))
    if step["curing"]:
        print("Let the rooms heat again with --cured, after the functional heating.")
    elif step["state"] != "passed":
        print("A room heats as soon as its node runs. If a screed has not cured, keep them all off with --curing.")


def _print_force(step: View) -> None:
    if not (forced := step["force"]):
        print("Nothing is forced.")
        return
    rows = [(row["output"], row["wanted"], row["state"], row["words"]) for row in forced["outputs"]]
    print_table(("Output", "Wanted", "State", "The node"), rows)
    print("{}:{:02} left. End it sooner with --stop.".format(*divmod(forced["left_s"], 60)))
