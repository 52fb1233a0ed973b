"""A digest of how a zone is built. What was learned about a zone is stored under it, and lapses when it changes."""

import hashlib
import json
from dataclasses import MISSING, fields, is_dataclass

from ondol_gateway.site import Site


def zone_basis(site: Site, zone: str) -> str:
    """The `basis` of a zone as the site file has it."""
    room = site.zones[zone]
    return basis(site.buildup(room.floor), room.area, room.design_flow, room.design_heat_loss)


def basis(*construction: object) -> str:
    """A digest of a zone's construction.

    It leaves out names, and fields at their default, so a field that a later release adds changes nothing.
    """
    return hashlib.sha256(json.dumps(_stated(construction), sort_keys=True).encode()).hexdigest()[:16]


def _stated(value: object) -> object:
    if is_dataclass(value):
        return {
            entry.name: _stated(part)
            for entry in fields(value)
            if entry.name != "name"
            and (part := getattr(value, entry.name))
            != (entry.default if entry.default_factory is MISSING else entry.default_factory())
        }
    if isinstance(value, tuple | list):
        return [_stated(part) for part in value]
    return f"{value:.9g}" if isinstance(value, int | float) else value
