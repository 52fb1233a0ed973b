"""The gateway's computer: data folder, disk, clock and ports."""

import errno
import os
import shutil
import socket
import sqlite3
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from ondol_gateway.mqtt import tls
from ondol_gateway.mqtt.listening import is_loopback
from ondol_gateway.nodes.clock import EARLIEST_TIME
from ondol_gateway.nodes.session import STALE_S
from ondol_gateway.service.doctor.context import Check, DoctorContext
from ondol_gateway.store.accounts import has_account
from ondol_gateway.store.database import FILE_NAME, read_only, schema_version
from ondol_gateway.store.faults import SALVAGE, explain
from ondol_gateway.store.integrity import SCHEMAS, find_damage
from ondol_gateway.store.schema import MIGRATIONS
from ondol_models.errors import InputError

FULL_MB, LOW_MB = 10, 300


def checks(case: DoctorContext) -> Iterator[Check]:
    """The ports are tried only while no gateway has them."""
    try:
        yield from _storage(case)
    except OSError as error:
        advice = "Run this as the gateway's user, and check that the disk is mounted."
        yield Check("problem", "data_unreadable", "data folder", f"{case.data}: {error.strerror}", advice)
    yield _clock(case)
    if not case.running:
        if case.site.broker.embedded:
            yield _port("broker", case.site.broker.host, case.site.broker.port)
        yield _port("web", case.site.web.host, case.site.web.port)
        yield from _web(case)


def port_error(host: str, port: int) -> OSError | None:
    """Why nothing could listen there. The address is bound for an instant, and never listened on."""
    try:
        with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
            if os.name == "posix":
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((host, port))
    except OSError as error:
        return error
    except (TypeError, UnicodeError):
        return OSError(errno.EINVAL, "not a host name")
    return None


def _storage(case: DoctorContext) -> Iterator[Check]:
    folder = case.data.absolute()
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not nearest.is_dir():
        yield Check("problem", "data_not_folder", "data folder", f"{nearest} is a file", "Give a folder as --data.")
        return
    if shut := [path for path in (nearest, *folder.glob("*.sqlite*")) if not os.access(path, os.R_OK | os.W_OK)]:
        advice = "Give it to the gateway's user with chown, and check that the disk is not mounted read-only."
        yield Check("problem", "data_read_only", "data folder", f"this user cannot write {shut[0]}", advice)
    elif not case.database.exists():
        advice = "The first `ondol serve` makes it. If the gateway has run before, give its --data."
        yield Check("warning", "data_empty", "data folder", f"{folder} holds no history", advice)
    yield from (_store(folder / name) for name in SCHEMAS if (folder / name).exists())
    free_mb, health = shutil.disk_usage(nearest).free // 10**6, case.live.get("health", {})
    advice = "Free some space, or replace a failing disk. The nodes keep their samples meanwhile."
    if " is damaged: " in (health.get("storage_problem") or ""):
        yield Check("problem", "database_damaged", "gateway", health["storage_problem"], f"{SALVAGE}.")
    elif not health.get("disk", True):
        message = health["storage_problem"] or "the gateway cannot write its database"
        yield Check("problem", "disk_failing", "disk", message, advice)
    elif free_mb < LOW_MB:
        yield Check("problem" if free_mb < FULL_MB else "warning", "disk_full", "disk", f"{free_mb} MB free", advice)
    else:
        yield Check("ok", "disk", "disk", f"{free_mb:,} MB free")


def _store(path: Path) -> Check:
    try:
        if damage := find_damage(path):
            message = explain(path, damage, "cannot be used").removesuffix(f". {SALVAGE}")
            advice = f"{SALVAGE}. Or bring a backup back with `ondol restore`."
            return Check("problem", "database_damaged", "data folder", message, advice)
        with read_only(path) as db:
            version = schema_version(db) if path.name == FILE_NAME else 0
    except sqlite3.Error as error:
        advice = "Nothing shows that the file is damaged, so keep it. Mend its disk, and run this again."
        return Check("unknown", "database_unchecked", "data folder", explain(path, error, "cannot be checked"), advice)
    if version is None:
        advice = "Stop the gateway, move the file aside, and bring a backup back with `ondol restore`."
        return Check("problem", "database_foreign", "data folder", f"{path} is another program's", advice)
    if version > len(MIGRATIONS):
        return Check("problem", "database_newer", "data folder", f"a newer ondol wrote {path}", "Upgrade ondol.")
    return Check("ok", "data", "data folder", f"{path} is sound")


def _clock(case: DoctorContext) -> Check:
    reads = f"reads {datetime.fromtimestamp(case.now, UTC):%Y-%m-%d %H:%M} UTC"
    advice = "Set it, as with `timedatectl set-ntp true`. The nodes take their time from it."
    if doubt := case.live.get("health", {}).get("clock_problem"):
        return Check("warning", "clock_in_doubt", "clock", f"{reads}; {doubt}", advice)
    if case.now < EARLIEST_TIME:
        return Check("problem", "clock_unset", "clock", f"{reads}, and the gateway waits until it is set", advice)
    if (last := case.last_sample()) and last > case.now + STALE_S:
        message = f"{reads}, which is {(last - case.now) // 60:,} minutes before the last stored sample"
        return Check("problem", "clock_behind", "clock", message, advice)
    return Check("ok", "clock", "clock", reads)


def _port(table: str, host: str, port: int) -> Check:
    subject, error = f"{table} port", port_error(host, port)
    if error is None:
        return Check("ok", "port", subject, f"{host}:{port} is free")
    if error.errno == errno.EADDRINUSE:
        advice = f"Stop that program (`ss -ltnp` names it), or change {table}.port."
        if table == "broker":
            advice += " If it is the broker that you mean to use, set broker.embedded = false."
        return Check("problem", "port_in_use", subject, f"another program listens on {host}:{port}", advice)
    advice = f"Set {table}.host to an address of this computer, and {table}.port to 1024 or more."
    return Check("problem", "port_unusable", subject, f"nothing can listen on {host}:{port}: {error.strerror}", advice)


def _web(case: DoctorContext) -> Iterator[Check]:
    web = case.site.web
    needs_login = web.require_login or web.proxy or web.names or not is_loopback(web.host)
    if needs_login and not has_account(case.data):
        message = "needs a login and has no account, so the gateway will not start"
        yield Check("problem", "no_account", "dashboard", message, "Run `ondol user add SITE NAME`.")
    if web.certificate and web.key:
        try:
            tls.serving_context(web.certificate, web.key)
        except InputError as error:
            yield Check("problem", "tls_files", "dashboard", str(error), "Correct web.certificate and web.key.")
