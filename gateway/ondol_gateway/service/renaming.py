"""Renames a room in the site file and the store together, and notices a name that was changed by hand."""

import difflib
import shlex
from contextlib import closing, suppress
from pathlib import Path

from ondol_gateway.site import Site, parse_site
from ondol_gateway.site.editing import SiteEditor
from ondol_gateway.site.fields import quoted, unknown
from ondol_gateway.site.renaming import with_room_renamed
from ondol_gateway.store import rooms
from ondol_gateway.store.database import FILE_NAME, Database, is_held, read_only
from ondol_gateway.store.faults import STORE_ERRORS
from ondol_gateway.store.integrity import faults_explained
from ondol_models.errors import InputError


def rename_room(site_file: Path, folder: Path, old: str, new: str) -> list[str]:
    """Rename a room, and return lines for the user. If the site file has `new` already, only the store changes.

    The site file is written just before the store commits, so after a power cut the same command finishes the work.
    """
    editor, path = SiteEditor(site_file), folder / FILE_NAME
    zones, text = editor.site.zones, with_room_renamed(editor.text, old, new)
    if old in zones and new in zones:
        raise InputError(f"{site_file}: has a room {quoted(new)} already")
    if not new.isprintable() or new not in parse_site(text, f"{site_file} with the new name").zones:
        raise InputError(f"{site_file}: {f'{new!r} cannot be a name' if old in zones else unknown('room', old, zones)}")
    if is_held(folder):
        raise InputError(f"{folder}: a gateway is running on this data folder. Stop it, then rename")
    if not path.exists():
        if old not in zones:
            raise InputError(f"{folder}: holds no history; name the data folder with --data")
        editor.replace_text(text)
        return [f"Renamed it in {site_file}. {folder} holds no history; if there is some, repeat this with --data."]
    with closing(Database(folder, durable=True)) as database, faults_explained(path, "cannot be changed"):
        stored = rooms.stored_names(database.writer)
        if old not in zones and old not in stored:
            raise InputError(f"{path}: {unknown('stored room', old, sorted(stored), '' if stored else 'it has none')}")
        if rooms.were_concurrent(database.writer, old, new):
            raise InputError(f"{path}: another room was measured as {quoted(new)} meanwhile; choose another name")
        with database.writer as db:
            rooms.rename(db, old, new)
            editor.replace_text(text)
    lines = [f"{quoted(old)} is now {quoted(new)}, with its history. Its node is told when the gateway starts."]
    if old in stored and new in stored:
        lines.append("What was stored under the two names is joined. The choices are those of the longer history.")
    if editor.site.home_assistant:
        lines.append("Home Assistant will see a new room, so change its automations and cards.")
    if editor.site.influxdb:
        lines.append("InfluxDB keeps the old name on what it has been sent.")
    return lines


def misspelt_rooms(site: Site, folder: Path) -> list[tuple[str, str]]:
    """A message and advice for each stored room that the site file seems to have under a slightly other name."""
    found, folded = [], {name.casefold(): name for name in site.zones}
    with suppress(*STORE_ERRORS), read_only(folder / FILE_NAME) as db:
        for old in sorted(rooms.stored_names(db) - site.zones.keys()):
            near = [folded[name] for name in difflib.get_close_matches(old.casefold(), folded, cutoff=0.75)]
            if new := next((name for name in near if not rooms.were_concurrent(db, old, name)), None):
                message = f"the site file has {quoted(new)}, but history or choices are stored under {quoted(old)}"
                command = f"ondol rename SITE {shlex.quote(old)} {shlex.quote(new)}"
                found.append((message, f"Nothing is lost. Correct the site file, or join the two with `{command}`."))
    return found
