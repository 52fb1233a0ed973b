"""Counts the messages between nodes, so that each can wait for those that are on their way to it."""

from collections import Counter

from ondol_hil.readings import Message
from ondol_node.messages import peer_topic


class PeerCounts:
    """Right only while nodes that may speak run one at a time, and each answer is noted before the next request."""

    def __init__(self, site_id: str) -> None:
        self.expected: Counter[str] = Counter()  # by each node, since its boot
        self.lost = 0
        self._site_id = site_id
        self._last: dict[str, Message] = {}

    def note(self, node: str, answer: Message) -> None:
        """Take a node's answer, and expect what it has sent at each node that has subscribed to it."""
        if (peers := answer.get("peers")) is None:
            return
        if peers["topics"]:  # a node without a connection was not to hear them
            self.lost += max(self.expected[node] - peers["received"], 0)
        self.expected[node] = peers["received"]
        sent = peers["sent"] - self._last.get(node, {"sent": 0})["sent"]
        self._last[node] = peers
        topic = peer_topic(self._site_id, node)
        self.expected.update({other: sent for other, theirs in self._last.items() if topic in theirs["topics"]})

    def is_waiting(self, node: str) -> bool:
        """Whether a message is on its way to the node."""
        return node in self._last and self.expected[node] > self._last[node]["received"]

    def forget(self, node: str) -> None:
        """The node has been removed."""
        self._last.pop(node, None)
        del self.expected[node]
