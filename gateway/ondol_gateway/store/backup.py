"""One archive of a home: its site file, the files that this names, and every store of its data folder."""

import hashlib
import json
import logging
import os
import re
import shutil
import sqlite3
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from pydantic import BaseModel, ValidationError

from ondol_gateway.site.named_files import FILE_SETTINGS, named_files
from ondol_gateway.store import database
from ondol_gateway.store.faults import STORE_ERRORS, check_length, explain, is_damage
from ondol_gateway.store.files import own_like, sync
from ondol_gateway.store.integrity import SCHEMAS, find_damage
from ondol_gateway.store.salvage import rebuild
from ondol_models.errors import InputError
from ondol_node import VERSION as RELEASE

FORMAT, VERSION = "ondol-backup", 2  # 2 may hold named files, each under the name of its setting
MANIFEST, SITE, WAITING = "manifest.json", "site.toml", "restored-files"
MAX_MANIFEST_BYTES = 65536
MAX_NAMED_BYTES = 16 * 2**20

_STORE = re.compile(r"[a-z][a-z0-9_-]*\.sqlite")

_log = logging.getLogger(__name__)


class _Entry(BaseModel):
    size: int
    sha256: str


class _Manifest(BaseModel):
    format: str
    version: int
    release: str
    created: int
    files: dict[str, _Entry]


def back_up(site_file: Path, folder: Path, archive: Path, warn: Callable[[str], object] = _log.warning) -> list[str]:
    """Write a new archive and read it back. A gateway may be running. Returns the names of the files in it.

    A named file that cannot be read is left out, and `warn` is told: the history is worth saving without it.
    Of a damaged store it saves what can be read, and then raises InputError, so that cron reports it.
    """
    with _explained(archive, "no backup was made"):
        if archive.exists():
            raise InputError(f"{archive}: exists already; give another name")
        if not archive.parent.is_dir():
            raise InputError(f"{archive.parent}: there is no such folder")
        stores = sorted(path for path in folder.iterdir() if _STORE.fullmatch(path.name))
        if not stores:
            raise InputError(f"{folder}: holds nothing of ondol's; name the data folder with --data")
        # Beside the archive, since the temporary folder of a small computer is often in its memory.
        with TemporaryDirectory(dir=archive.parent, prefix=".ondol-backup-") as scratch:
            copies = [shutil.copyfile(site_file, Path(scratch, SITE))]
            copies += _copy_named(copies[0], site_file, warn)
            copies += [Path(scratch, store.name) for store in stores]
            damage = [line for store in stores for line in _copy_store(store, Path(scratch, store.name))]
            draft = Path(scratch, "archive")
            _pack(copies, draft)
            with ZipFile(draft) as packed:
                for name, entry in _manifest(packed, archive).files.items():
                    _check_digest(packed, name, entry, archive)
            draft.replace(archive)
            sync(archive.parent)
    if damage:
        raise InputError("\n".join([*damage, f"{archive} holds what could be read. Keep your earlier backups too"]))
    return [copy.name for copy in copies]


def verify(archive: Path) -> list[str]:
    """Check an archive as `restore` would, and change nothing. Returns the names of the files in it."""
    with _explained(archive, "it cannot be restored"), TemporaryDirectory(prefix="ondol-restore-") as scratch:
        return _unpack(archive, Path(scratch))


def restore(archive: Path, site_file: Path, folder: Path, warn: Callable[[str], object] = _log.warning) -> Path | None:
    """Put an archive's files in place. Returns the folder that now holds what was there, if anything was.

    `warn` is told of each named file that is still to be put in its place.
    """
    with _explained(archive, "nothing was restored"):
        with ZipFile(archive) as packed:
            _manifest(packed, archive)  # before any folder is made
        folder.mkdir(parents=True, exist_ok=True)
        with (
            database.exclusive(folder, "a gateway is running on this data folder. Stop it, then restore"),
            TemporaryDirectory(dir=folder, prefix=".restoring-") as scratch,
        ):
            stores = [Path(scratch, name) for name in _unpack(archive, Path(scratch)) if _STORE.fullmatch(name)]
            places, left_to_do = _places(Path(scratch), site_file, folder)
            aside = _exchange(stores, places, folder)
    for task in left_to_do:
        warn(task)
    return aside


def _copy_store(store: Path, copy: Path) -> list[str]:
    """Returns lines on the damage, if the copy had to be salvaged."""
    try:
        check_length(store)
        database.snapshot(store, copy)
        damage = find_damage(copy)
    except STORE_ERRORS as error:
        if not is_damage(error):
            raise InputError(explain(store, error, "cannot be copied, so no backup was made")) from None
        damage = error
    if damage is None:
        return []
    if store.name not in SCHEMAS:
        raise InputError(f"{store}: is damaged, and not ondol's; no backup was made")
    # SQLite's copy is of one moment, even beside a running gateway. Without one, the file itself is read.
    source = store
    if copy.exists() and copy.stat().st_size:
        source = copy.replace(Path(mkdtemp(dir=copy.parent), store.name))
    copy.unlink(missing_ok=True)
    return [explain(store, damage, "cannot be copied whole"), *(f"  {line}" for line in rebuild(source, copy))]


def _copy_named(saved_site: Path, site_file: Path, warn: Callable[[str], object]) -> list[Path]:
    if (names := named_files(saved_site)) is None:
        warn(f"{site_file} is not valid TOML, so any certificates, keys and prices that it names are not in the backup")
    copies = []
    for setting, name in (names or {}).items():
        source = site_file.parent / name
        try:
            if source.is_file() and source.stat().st_size <= MAX_NAMED_BYTES:
                data, cause = source.read_bytes(), None
            else:
                cause = f"it is over {MAX_NAMED_BYTES >> 20} MiB" if source.is_file() else "there is no such file"
        except OSError as error:
            cause = error.strerror or str(error)
        if cause:
            warn(f"{source} ({setting}) is not in the backup: {cause}")
        else:
            copies.append(saved_site.with_name(setting))
            copies[-1].write_bytes(data)
    return copies


def _places(scratch: Path, site_file: Path, folder: Path) -> tuple[dict[Path, Path], list[str]]:
    """The unpacked file for each place, and what is left for the user to do.

    An archive chooses these places, and may be restored as root. So only plain files under the site file's folder
    are written; one that belongs elsewhere waits in the data folder.
    """
    home, data = site_file.absolute().parent.resolve(), folder.resolve()
    places, left_to_do = {site_file.resolve(): scratch / SITE}, []
    for setting, name in (named_files(scratch / SITE) or {}).items():
        saved, place = scratch / setting, Path(os.path.realpath(home / name))
        if not saved.exists():
            if not os.access(place, os.F_OK):
                left_to_do.append(f"{place} ({setting}) is missing, and is not in this backup")
        elif not _holds(place, saved):
            reserved = place.parent == data and (".sqlite" in place.name or place.name == database.LOCK_NAME)
            inside = place.is_relative_to(home) and not any(part[0] == "." for part in place.relative_to(home).parts)
            if reserved or not inside or place == site_file.resolve() or (place.exists() and not place.is_file()):
                waiting = data / WAITING / setting
                left_to_do.append(f"{place} ({setting}) was not written; if it is needed, copy {waiting} there")
                place = waiting
            places[place] = saved
    return places, left_to_do


def _holds(path: Path, like: Path) -> bool:
    with suppress(OSError):
        return path.is_file() and path.stat().st_size == like.stat().st_size and path.read_bytes() == like.read_bytes()
    return False


def _pack(files: list[Path], target: Path) -> None:
    entries = {}
    target.touch(0o600)
    with ZipFile(target, "w", ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as packed:
        for path in files:
            path.chmod(0o600)
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            entries[path.name] = _Entry(size=path.stat().st_size, sha256=digest)
            packed.write(path, path.name)
        version = VERSION if entries.keys() & FILE_SETTINGS else 1  # so that earlier releases restore all they can
        manifest = _Manifest(format=FORMAT, version=version, release=RELEASE, created=int(time.time()), files=entries)
        packed.writestr(MANIFEST, manifest.model_dump_json(indent=1))
    sync(target)


def _manifest(packed: ZipFile, archive: Path) -> _Manifest:
    """The list of contents, once it is known to be of this format and to match the members."""
    names, body = packed.namelist(), None
    if MANIFEST in names and packed.getinfo(MANIFEST).file_size <= MAX_MANIFEST_BYTES:
        with suppress(ValueError, RecursionError), packed.open(MANIFEST) as file:
            body = json.loads(file.read(MAX_MANIFEST_BYTES))
    if not isinstance(body, dict) or body.get("format") != FORMAT:
        raise InputError(f"{archive}: not an archive written by `ondol backup`")
    if isinstance(version := body.get("version"), int) and version > VERSION:
        raise InputError(f"{archive}: written by a newer ondol (format {version}; this reads {VERSION}); upgrade ondol")
    try:
        manifest = _Manifest.model_validate(body)
    except ValidationError:
        raise InputError(f"{archive}: its {MANIFEST} is damaged") from None
    for name in (*names, *manifest.files):
        if name not in (MANIFEST, SITE, *FILE_SETTINGS) and not _STORE.fullmatch(name):
            raise InputError(f"{archive}: holds {name[:80]!r}, which is not a name that a backup may have")
    if sorted(names) != sorted([MANIFEST, *manifest.files]) or SITE not in names or not any(map(_STORE.match, names)):
        raise InputError(f"{archive}: is damaged: files are missing, or not listed in its {MANIFEST}")
    return manifest


def _check_digest(packed: ZipFile, name: str, entry: _Entry, archive: Path) -> None:
    digest = hashlib.sha256()
    with packed.open(name) as file:
        while block := file.read(1 << 20):
            digest.update(block)
    if (packed.getinfo(name).file_size, digest.hexdigest()) != (entry.size, entry.sha256):
        raise InputError(f"{archive}: is damaged: {name} differs from its checksum")


def _check_store(path: Path, shown: str) -> None:
    if damage := find_damage(path):
        raise InputError(f"{shown}: is damaged: {' '.join(str(damage).split())}")
    with database.read_only(path) as db:
        [version] = db.execute("PRAGMA user_version").fetchone()
    if path.name in SCHEMAS and version > len(SCHEMAS[path.name]):
        raise InputError(f"{shown}: written by a newer ondol (schema {version}); upgrade ondol")


def _unpack(archive: Path, scratch: Path) -> list[str]:
    with ZipFile(archive) as packed:
        files = _manifest(packed, archive).files
        needed = sum(member.file_size for member in packed.infolist())
        if needed > (free := shutil.disk_usage(scratch).free):
            raise InputError(f"{archive}: needs {needed >> 20} MiB in {scratch.parent}, which has {free >> 20} free")
        for name, entry in files.items():
            _check_digest(packed, name, entry, archive)
            (scratch / name).touch(0o600)
            with packed.open(name) as source, (scratch / name).open("wb") as target:
                shutil.copyfileobj(source, target)
            sync(scratch / name)
            if _STORE.fullmatch(name):
                _check_store(scratch / name, f"{archive}: {name}")
    return list(files)


def _exchange(stores: list[Path], places: dict[Path, Path], folder: Path) -> Path | None:
    """Only renames change what was there, and an error undoes them. The folder itself may be a mount point."""
    names = {path.name for path in (*stores, *folder.iterdir()) if _STORE.fullmatch(path.name)}
    present = [
        path for name in sorted(names) for end in ("", *database.COMPANIONS) if (path := folder / (name + end)).exists()
    ]
    aside = Path(mkdtemp(dir=folder, prefix=time.strftime("before-restore-%Y%m%d-%H%M%S-")))
    moves = [(path, aside / path.name) for path in present] + [(path, folder / path.name) for path in stores]
    drafts, done, replaced = [], [], {}
    try:
        for path in (aside, folder / database.LOCK_NAME, *stores):
            own_like(path, folder)
        for place, saved in places.items():
            if _holds(place, saved):
                continue
            for parent in reversed(place.parents):
                if not parent.exists():
                    parent.mkdir()
                    own_like(parent, folder)
            drafts.append(draft := place.with_name(f".{place.name}.restoring"))
            draft.touch(0o600)
            sync(shutil.copyfile(saved, draft))
            own_like(draft, place if place.exists() else folder)
            if place.exists():
                shutil.copymode(place, draft)
                sync(kept := shutil.copyfile(place, aside / saved.name))
                kept.chmod(0o600)
                replaced[place] = kept
            moves.append((draft, place))
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            if target in replaced:
                shutil.copyfile(replaced[target], target)
            else:
                target.replace(source)
        raise
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()
        with suppress(OSError):
            aside.rmdir()  # only if nothing was there
    for changed in {folder, *(place.parent for place in places)}:
        sync(changed)
    return aside if aside.exists() else None


@contextmanager
def _explained(archive: Path, outcome: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename or archive}: {error.strerror or error}; {outcome}") from None
    except sqlite3.Error as error:
        raise InputError(f"a store cannot be locked or written: {error}; {outcome}") from None
    except (BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeDecodeError) as error:  # all from zipfile
        raise InputError(f"{archive}: not a whole backup ({error}); {outcome}") from None
