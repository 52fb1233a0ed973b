"""Which topics have been published. The broker cannot be asked: the embedded one forgets at each restart."""

from collections.abc import Collection
from sqlite3 import Connection

from ondol_gateway.store import state

WITHDRAW_FOR_S = 30 * 86400  # Home Assistant may be away when a room goes


class PublishedTopics:
    """`topics` has each with the time at which it went out of use, or None while it is in use."""

    def __init__(self, db: Connection) -> None:
        self._db = db
        self.topics = state.load_topics(db)
        self._stored = self.topics

    def update(self, in_use: Collection[str], now: int) -> list[str]:
        """Note the topics in use, and return the others that are still to be emptied."""
        dropped = {topic: since or now for topic, since in self.topics.items() if topic not in in_use}
        dropped = {topic: since for topic, since in dropped.items() if now - since < WITHDRAW_FOR_S}
        self.topics = {**dropped, **dict.fromkeys(in_use)}
        return list(dropped)

    def save(self) -> None:
        """Store any change."""
        if self.topics != self._stored:
            state.save_topics(self._db, self.topics)
            self._stored = self.topics
