"""A site's logins, topic rules and limits as files for Mosquitto 2."""

import base64
import hashlib
import os
import secrets
from collections.abc import Collection
from pathlib import Path

from ondol_gateway.mqtt.access import Rules, all_logins
from ondol_gateway.mqtt.credentials import Credentials, Login
from ondol_gateway.mqtt.tls import server_context
from ondol_gateway.site import Site
from ondol_models.errors import InputError

FILE_NAMES = CONFIG, PASSWORDS, ACL = "mosquitto.conf", "passwords", "acl"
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
    config, passwords, acl = paths = [folder.absolute() / name for name in FILE_NAMES]
    server_context(site)  # names an unusable certificate or key
    settings = config_text(site, site.broker.host if listen is None else listen, site.broker.port, folder.absolute())
    texts = settings, *login_texts(all_logins(site, Credentials(site, data_dir)).values())
    for path in (config, acl):
        if path.is_file() and not _is_ours(path):
            raise InputError(f"{path}: exists, and ondol did not write it; choose an empty folder")
    if passwords.exists() and not config.exists():
        raise InputError(f"{passwords}: exists, and ondol did not write it; choose an empty folder")
    for path, text in zip(paths, texts, strict=True):
        _write(path, text, 0o600 if path == passwords else 0o644)
    return paths


def config_text(site: Site, host: str, port: int, folder: Path, *more: str) -> str:
    """The configuration, for the other two files in `folder`, with `more` lines at its end."""
    if len(host.split()) != 1:
        raise InputError(f"{host!r} is not an address to listen on")
    lines = [
        _HEADING,
        f"listener {port} {host}",
        "allow_anonymous false",
        f"password_file {folder / PASSWORDS}",
        f"acl_file {folder / ACL}",
        "use_username_as_clientid true",  # so that a client can push out nobody but itself
        f"max_packet_size {1024 * site.broker.max_packet_kib}",
        "set_tcp_nodelay true",
    ]
    if tls := site.broker.tls:
        lines += [f"certfile {tls.certificate}", f"keyfile {tls.key}"]
    return _text([*lines, *more])


def login_texts(logins: Collection[tuple[Login, Rules]]) -> tuple[str, str]:
    """The password file and the access list."""
    passwords = [f"{username}:{_hashed(password)}" for (username, password), _ in logins]
    acl = [line for login, rules in logins for line in _entry(login.username, rules)]
    return _text(passwords), _text([_HEADING, *acl])


def _text(lines: list[str]) -> str:
    if bad := next((line for line in lines if not line.isprintable() or line != line.strip()), None):
        raise InputError(f"Mosquitto cannot read a control character or a final space, as in {bad!r}")
    return "\n".join(lines) + "\n"


def _entry(username: str, rules: Rules) -> list[str]:
    writes = [f"topic write {topic_filter}" for topic_filter in rules.publish]
    reads = [f"topic read {topic_filter}" for topic_filter in rules.read]
    if bad := next((topic_filter for topic_filter in rules.publish + rules.read if topic_filter.startswith(" ")), None):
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


def _write(path: Path, text: str, mode: int) -> None:
    """In place, so that a file keeps the owner that it was given for Mosquitto."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "w", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
