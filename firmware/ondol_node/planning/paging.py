"""Keeps a zone's model out of a small heap, in a file that is read whenever the model is needed.

The file is only a copy, made anew from the model's document at each boot, so it needs no version.
"""

from binascii import crc32

from ondol_node.planning.model import Model, blank_model

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    # A model's file or else its table, its size, its `water`, and the file's checksum or else the hourly values.
    Page = tuple[Any, int, float, Any]


def page_out(model: Model, path: str | None) -> "Page":
    """What `page_in` needs. Without a path, or if the flash fails, the model's arrays stay in memory."""
    if path:
        page = path, model.size, model.water, _checksum(model)
        try:
            if not page_in(page):
                with open(path, "wb") as file:
                    file.write(model.table)
                    file.write(model.hourly)
            if page_in(page):
                return page
        except OSError:
            pass
    return model.table, model.size, model.water, model.hourly


def page_in(page: "Page") -> Model | None:
    """The model, or None if its file is damaged."""
    place, size, water, check = page
    if not isinstance(place, str):
        return Model(size, water, place, check)
    model = blank_model(size, water)
    try:
        with open(place, "rb") as file:
            file.readinto(model.table)
            file.readinto(model.hourly)
    except OSError:
        return None
    return model if _checksum(model) == check else None


def _checksum(model: Model) -> int:
    return crc32(model.hourly, crc32(model.table)) >> 2  # which takes no heap
