"""The documents that the gateway wants each node to hold, and getting them there."""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ondol_gateway.nodes.messages import Receipt
from ondol_node.messages import MAX_DOWN_BYTES, to_json

FIRST_RETRY_S = 15
LONGEST_RETRY_S = 900
DELIVERY_S = 300  # a node ignores a `put` that is older, so one that was held up cannot undo a later choice

_ENVELOPE_BYTES = 128  # version, boot, rev and expiry
_ORDER = ("node", "zone", "model")  # each needs those before it; anything else comes last


@dataclass(frozen=True)
class Document:
    """One revision of what a node should hold under a key."""

    body: Mapping[str, Any]
    rev: int
    size: int  # bytes
    expires: int | None

    @classmethod
    def of(cls, body: Mapping[str, Any], expires: int | None = None) -> "Document":
        """The document with this body."""
        encoded = to_json(body)
        return cls(body, zlib.crc32(encoded), len(encoded), expires)

    def deadline(self, now: int) -> int:
        """When a `put` of it that is sent now expires."""
        return min(now + DELIVERY_S, self.expires or now + DELIVERY_S)


@dataclass(frozen=True)
class _Attempt:
    rev: int
    retry_at: int
    patience: int


class DocumentSync:
    """Compares what one node holds with what it should."""

    def __init__(self) -> None:
        self._wanted: dict[str, Document] = {}
        self._held: dict[str, int] = {}
        self._refused: dict[str, tuple[int, str]] = {}
        self._attempts: dict[str, _Attempt] = {}
        self.settled = False

    def want(self, key: str, document: Document) -> bool:
        """Have the node hold this document from now on. Says whether that is a change."""
        changed = key not in self._wanted or self._wanted[key].rev != document.rev
        self._wanted[key] = document
        self.settled = False
        return changed

    def wanted(self, key: str) -> Document | None:
        """What the node should hold under a key."""
        return self._wanted.get(key)

    def restart(self, held: Mapping[str, int], *, rebooted: bool) -> None:
        """Take the node's own list. After a reboot, which may be a new firmware, it may accept what it refused."""
        self._held = dict(held)
        self._attempts.clear()
        if rebooted:
            self._refused.clear()
        self.settled = False

    def note(self, receipt: Receipt) -> None:
        """Take a node's answer to a document."""
        if receipt.key not in self._wanted:
            return
        if receipt.error is None:
            self._held[receipt.key] = receipt.rev
            self._refused.pop(receipt.key, None)
        else:
            self._refused[receipt.key] = (receipt.rev, receipt.error[:300])
            self._held.pop(receipt.key, None)  # a node with a full flash uses what it could not keep
        if (attempt := self._attempts.get(receipt.key)) and attempt.rev == receipt.rev:
            del self._attempts[receipt.key]
        self.settled = False

    def is_held(self, key: str) -> bool:
        """Whether the node has confirmed the wanted revision, with no other on its way to replace it."""
        return key in self._wanted and self._held.get(key) == self._wanted[key].rev and key not in self._attempts

    def refusal(self, key: str) -> str | None:
        """Why the node does not take the wanted revision."""
        document = self._wanted[key]
        if document.size + len(to_json(key)) + _ENVELOPE_BYTES > MAX_DOWN_BYTES:
            return f"{document.size} bytes do not fit in a message of {MAX_DOWN_BYTES}"
        rev, error = self._refused.get(key, (None, None))
        return error if rev == document.rev else None

    def refusals(self) -> dict[str, str]:
        """Every refused key, with the cause."""
        return {key: error for key in self._wanted if (error := self.refusal(key)) is not None}

    def pending(self, now: int) -> list[str]:
        """The keys still to be delivered, in the order in which the node needs them."""
        keys = [
            key
            for key, document in self._wanted.items()
            if not self.is_held(key) and self.refusal(key) is None and (document.expires or now + 1) > now
        ]
        return sorted(keys, key=_rank)

    def due(self, now: int) -> Iterator[tuple[str, Document]]:
        """The documents to send now. Each is offered again, ever less often, until it is answered."""
        if self.settled:
            return
        pending = self.pending(now)
        self.settled = not pending
        for key in ["node"] if "node" in pending else pending:
            document, attempt = self._wanted[key], self._attempts.get(key)
            if attempt is None or attempt.rev != document.rev:
                patience = FIRST_RETRY_S
            elif now >= attempt.retry_at:
                patience = min(2 * attempt.patience, LONGEST_RETRY_S)
            else:
                continue
            self._attempts[key] = _Attempt(document.rev, now + patience, patience)
            yield key, document


def _rank(key: str) -> int:
    kind = key.partition("/")[0]
    return _ORDER.index(kind) if kind in _ORDER else len(_ORDER)
