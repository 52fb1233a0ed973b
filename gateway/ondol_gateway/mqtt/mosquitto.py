"""A site's logins, topic rules and limits as files for Mosquitto 2."""

import base64
import hashlib
import os
import secrets
from pathlib import Path

from ondol_gateway.mqtt.access import Rules, all_logins
from ondol_gateway.mqtt.credentials import Credentials
from ondol_gateway.mqtt.tls import server_context
from ondol_gateway.site import Site
from ondol_models.errors import InputError

_ROUNDS = 101  # Mosquitto's own; a password of 128 random bits needs no stretching
_HEADING = "# Written by `ondol broker mosquitto`. Change the site file and run it again."


def write_files(site: Site, data_dir: str | Path, folder: Path, listen: str | None = None) -> list[Path]:
    """Write the configuration, passwords and access list, and return their paths in that order.

    `listen` is the address to listen on, if not the site file's `broker.host`.
    """
    if site.broker.username:
        raise InputError("broker.username: remove it and broker.password, as the gateway gets a login of its own here")
    if site.broker.port == 0:
        raise InputError("broker.port: Mosquitto needs a port other than 0")
    config, passwords, acl = (folder.absolute() / name for name in ("mosquitto.conf", "passwords", "acl"))
    settings = _settings(site, site.broker.host if listen is None else listen, passwords, acl)
    logins = all_logins(site, Credentials(site, data_dir)).values()
    files = {
        config: settings,
        passwords: [f"{username}:{_hashed(password)}" for (username, password), _ in logins],
        acl: [_HEADING, *(line for login, rules in logins for line in _entry(login.username, rules))],
    }
    for path, lines in files.items():
        if bad := next((line for line in lines if not line.isprintable() or line != line.strip()), None):
            raise InputError(f"{path}: Mosquitto cannot read a control character or a final space, as in {bad!r}")
        if path != passwords and path.is_file() and not _is_ours(path):
            raise InputError(f"{path}: exists, and ondol did not write it; choose an empty folder")
    if passwords.exists() and not config.exists():
        raise InputError(f"{passwords}: exists, and ondol did not write it; choose an empty folder")
    for path, lines in files.items():
        _write(path, lines, 0o600 if path == passwords else 0o644)
    return list(files)


def _settings(site: Site, host: str, passwords: Path, acl: Path) -> list[str]:
    if len(host.split()) != 1:
        raise InputError(f"{host!r} is not an address to listen on")
    lines = [
        _HEADING,
        f"listener {site.broker.port} {host}",
        "allow_anonymous false",
        f"password_file {passwords}",
        f"acl_file {acl}",
        "use_username_as_clientid true",
        f"max_packet_size {1024 * site.broker.max_packet_kib}",
        "set_tcp_nodelay true",
    ]
    if server_context(site) and (tls := site.broker.tls):
        lines += [f"certfile {tls.certificate}", f"keyfile {tls.key}"]
    return lines


def _entry(username: str, rules: Rules) -> list[str]:
    writes = [f"topic write {topic_filter}" for topic_filter in rules.publish]
    reads = [f"topic read {topic_filter}" for topic_filter in rules.read]
    if bad := next((topic_filter for topic_filter in rules.read if topic_filter.startswith(" ")), None):
        raise InputError(f"Mosquitto's rules cannot name a topic that begins with a space, as {bad!r} does")
    return ["", f"user {username}", *writes, *reads]


def _hashed(password: str) -> str:
    salt = secrets.token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ROUNDS)
    return f"$7${_ROUNDS}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"


def _is_ours(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_HEADING)) == _HEADING.encode()
    except OSError:
        return False


def _write(path: Path, lines: list[str], mode: int) -> None:
    """In place, so that a file keeps the owner that it was given for Mosquitto."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "w", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write("\n".join(lines) + "\n")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
