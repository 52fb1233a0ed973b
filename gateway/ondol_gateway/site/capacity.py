"""How many rooms a node's board can hold, and whether TLS fits beside them."""

from typing import NamedTuple

from ondol_gateway.site.wiring import MAX_ZONES_PER_NODE, Wiring


class Capacity(NamedTuple):
    """What a board's memory allows."""

    rooms: int  # with three probes each
    tls: bool


# Without PSRAM the heap ends at 112,000 bytes, and TLS needs some 35 KB of the system's memory that Wi-Fi has.
WITHOUT_PSRAM = Capacity(rooms=8, tls=False)
WITH_PSRAM = Capacity(rooms=MAX_ZONES_PER_NODE, tls=True)


def capacity(node: Wiring) -> Capacity:
    """What the memory of the node's board allows."""
    return WITH_PSRAM if node.has_psram else WITHOUT_PSRAM


def rooms_by_relays(node: Wiring) -> int:
    """How many rooms the board's own relays can serve: those that they do, and one for each relay that is left."""
    name = node.profile.relay_name
    served = sum(any(name(relay.pin) for relay in zone.valve) for zone in node.wiring.values())
    return served + len(node.profile.relays) - sum(bool(name(relay.pin)) for relay in node.relays())


def capacity_in_words(node: Wiring) -> str:
    """One sentence on the limits of the node's board."""
    rooms, tls = capacity(node)
    words = f"{node.profile.a_title} {'with' if node.has_psram else 'without'} PSRAM holds {rooms} rooms"
    if node.profile.relays and (served := rooms_by_relays(node)) < rooms:
        words += f", though as wired its own {len(node.profile.relays)} relays serve only {served}"
    return f"{words}; TLS {'fits' if tls else 'does not fit'}"
