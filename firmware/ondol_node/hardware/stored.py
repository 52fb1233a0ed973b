"""Finds the wiring in flash."""

from binascii import crc32

from ondol_node.flash import Flash
from ondol_node.hardware import unload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.fields import Body


def check(body: object) -> None:
    """``wiring.check``, whose code is needed so seldom that it does not stay in memory."""
    try:
        from ondol_node.hardware import wiring

        wiring.check(body)
    finally:
        unload()


def load(folder: str, installed: "Body") -> "Body":
    """The newest usable ``hardware`` document, or else the wiring that was installed."""
    for _, body in Flash(folder).copies("hardware"):
        try:
            check(body)
        except ValueError:
            continue
        wiring: Body = body
        return wiring
    check(installed)
    return installed


def fingerprint(value: object, crc: int = 0) -> int:
    """Tells wirings apart, whatever the order of their keys, without keeping one in memory."""
    if isinstance(value, dict):
        value = [[key, value[key]] for key in sorted(value)]
    if not isinstance(value, list):
        return crc32(f"{value},".encode(), crc)
    for item in value:
        crc = fingerprint(item, crc)
    return crc32(b"]", crc)
