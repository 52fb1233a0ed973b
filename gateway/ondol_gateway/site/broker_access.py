"""The site file's ``[broker.tls]`` and ``[broker.guests]``."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from ondol_gateway.site.fields import FieldError, Table, counted
from ondol_gateway.site.sources import FileName
from ondol_node.messages import MAX_TOPIC_BYTES

_NODES_OWN = ("ondol/+/+/up/#", "ondol/+/+/down/#", "ondol/+/+/peer", "ondol/+/+/status")


def _topic_filter(text: str) -> str:
    if not text or text != text.strip() or not text.isprintable() or len(text.encode()) > MAX_TOPIC_BYTES:
        raise FieldError(f"must be 1 to {MAX_TOPIC_BYTES} bytes, without control characters or a space at either end")
    levels = text.split("/")
    if "#" in levels[:-1] or any(len(level) > 1 and ("+" in level or "#" in level) for level in levels):
        raise FieldError('+ stands for one whole level and # for all that follow, as in "sensors/+/state" or "z2m/#"')
    if text.startswith("$"):
        raise FieldError("topics that begin with $ are the broker's own")
    return text


def _overlap(first: str, second: str) -> bool:
    """Whether some topic matches both filters."""
    for one, other in zip([*first.split("/"), None], [*second.split("/"), None], strict=False):
        if "#" in (one, other):
            return True
        if one != other and (None in (one, other) or "+" not in (one, other)):
            return False
    return True


def _not_a_nodes(text: str) -> str:
    if any(_overlap(text, own) for own in _NODES_OWN):
        raise FieldError("would let this guest speak as a node or as the gateway; name its own topics")
    return text


_Filter = Annotated[str, AfterValidator(_topic_filter)]


class Guest(Table):
    """Another program or device on the broker, and the topic filters that it may use."""

    publish: Annotated[tuple[Annotated[_Filter, AfterValidator(_not_a_nodes)], ...], counted(0, 64, "topics")] = ()
    subscribe: Annotated[tuple[_Filter, ...], counted(0, 64, "topics")] = ()

    @model_validator(mode="after")
    def _has_a_use(self) -> Self:
        if not (self.publish or self.subscribe):
            raise FieldError("needs topics under publish or subscribe, or its login could do nothing")
        return self


class TlsTable(Table):
    """PEM files. ``name`` is the one in the broker's certificate, where that is not the broker's ``host``."""

    ca: FileName
    certificate: FileName | None = None
    key: FileName | None = None
    name: Annotated[str, Field(pattern=r"^[A-Za-z0-9_:][A-Za-z0-9_.:-]{0,252}$")] | None = None

    def beside(self, site_file: Path) -> Self:
        """These settings, with relative paths counted from the site file's folder."""
        given = {key: name for key in ("ca", "certificate", "key") if (name := getattr(self, key))}
        return self.model_copy(update={key: str(site_file.absolute().parent / name) for key, name in given.items()})
