"""Finds the node's configuration and wiring in flash."""

import json
from binascii import crc32

from ondol_node.hardware.wiring import check

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.fields import Body


def read_config(folder: str) -> "tuple[Body, Body, int | None]":
    """``config.json``, then the newest usable ``hardware`` document and its rev, or else the installed wiring."""
    from ondol_node.flash import Flash

    with open("config.json") as file:
        config = json.load(file)
    if config.get("version") != 1:
        raise ValueError("config.json is not version 1")
    installed = config.pop("hardware", None) or {}
    for rev, body in Flash(folder).copies("hardware"):
        try:
            check(body)
        except ValueError:
            continue
        return config, body, rev
    check(installed)
    return config, installed, None


def fingerprint(value: object, crc: int = 0) -> int:
    """Tells wirings apart, whatever the order of their keys, without keeping one in memory."""
    if isinstance(value, dict):
        for key in sorted(value):
            crc = fingerprint(value[key], crc32(key.encode(), crc))
    elif isinstance(value, list):
        for item in value:
            crc = fingerprint(item, crc)
    else:
        crc = crc32(str(value).encode(), crc)
    return crc32(b",", crc)
