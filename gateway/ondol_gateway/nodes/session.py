"""The conversation with one node: who it is, what time it has, and what it last said."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

from ondol_gateway.mqtt.transport import Transport
from ondol_gateway.nodes.documents import DocumentSync
from ondol_gateway.nodes.messages import Hello, Probes, Programme, Receipt, encode_ack
from ondol_gateway.store.reports import Boot, Message, Report, Sample, UnreadableSample, ZoneReport

STALE_S = 660  # two missed samples
CLOCK_TOLERANCE_S = 90
CLOCK_REFRESH_S = 86400  # a crystal drifts by a few seconds in this time
ASK_AGAIN_S = 10

_log = logging.getLogger(__name__)


class ZoneState(NamedTuple):
    """The latest that is known of a zone."""

    time: int
    report: ZoneReport

    def is_stale(self, now: int) -> bool:
        """Whether this is too old to stand for the present."""
        return abs(now - self.time) > STALE_S


class NodeSession:
    """What the gateway knows of a node, and what it owes it."""

    activity = "sending documents"

    def __init__(self, node_id: str, zones: Sequence[str], transport: Transport) -> None:
        self.id = node_id
        self.zones = tuple(zones)
        self.documents = DocumentSync()
        self.boot: Boot | None = None  # None until it has said hello
        self.started: int | None = None  # Unix time of that boot
        self.firmware: str | None = None
        self.heard: int | None = None
        self.report: Report | None = None
        self.report_time = 0
        self.states: dict[str, ZoneState] = {}
        self.probes: dict[str, float | None] = {}  # °C, from the latest survey
        self.probes_time: int | None = None
        self.programme: Programme | None = None
        self.bad_messages = 0
        self.last_bad_message: str | None = None
        self._transport = transport
        self._time_sent = 0
        self._asked: int | None = None

    def is_online(self, now: int) -> bool:
        """Whether it has been heard lately."""
        return self.heard is not None and now - self.heard <= STALE_S

    def hear(self, message: Message, now: int) -> None:
        """Take a message's part in the conversation. Storing samples is `Ingest`'s job."""
        self.heard = now
        if isinstance(message, Hello):
            self.documents.restart(message.held, rebooted=message.boot != self.boot)
            self.boot, self.firmware, self.started = message.boot, message.firmware, now - message.uptime
            self._send_time(now)
        elif message.boot != self.boot:
            # A sample may be left from an earlier boot. Anything else means that a hello was missed.
            if self.boot is None or isinstance(message, Receipt | Probes | Programme) or type(message) is Report:
                self._ask(now)
        elif isinstance(message, Receipt):
            self.documents.note(message)
            if message.error is not None:
                _log.warning("node %s refused %r: %r", self.id, message.key, message.error[:300])
        elif isinstance(message, Probes):
            self.probes, self.probes_time = message.probes, now
        elif isinstance(message, Programme):
            self.programme = message
        elif isinstance(message, Report) and self._clock_needs_setting(message, now):
            self._send_time(now)

    def show(self, report: Report, time: int, now: int) -> None:
        """Make a report the latest, unless something newer is known."""
        # A sample holds means over the minutes before, so a live report of the same moment is the better picture.
        newer = time > self.report_time if isinstance(report, Sample) else time >= self.report_time
        if newer or self.report_time > now + CLOCK_TOLERANCE_S:
            self.report, self.report_time = report, time
            self.states.update(
                {name: ZoneState(time, report.zones[name]) for name in self.zones if name in report.zones}
            )

    def note_bad_message(self, cause: str) -> None:
        """Count a message that could not be used."""
        self.bad_messages += 1
        if self.bad_messages.bit_count() == 1:  # ever more rarely, so that a flood cannot fill the log
            _log.warning("node %s: bad message number %d: %s", self.id, self.bad_messages, cause)
        self.last_bad_message = cause

    def acknowledge(self, samples: Sequence[Sample | UnreadableSample]) -> None:
        """Tell the node that it may forget these."""
        acks = [encode_ack(sample.boot if self.boot is None else self.boot, sample) for sample in samples]
        self._transport.send_encoded(self.id, "ack", acks)

    def next_due(self, now: int) -> int | None:
        return None if self.documents.settled or self.boot is None else now

    def run(self, now: int) -> None:
        """Send the documents that are due."""
        if self.boot is not None and self.is_online(now):
            for key, doc in self.documents.due(now):
                fields = {"key": key, "rev": doc.rev, "expires": doc.deadline(now), "body": doc.body}
                self._transport.send(self.id, "put", boot=self.boot, **fields)

    def clock_stepped(self) -> None:
        """Forget all that was timed by the old clock. The node's next message starts the conversation afresh."""
        self.boot = self.started = self.heard = self._asked = None

    def _clock_needs_setting(self, report: Report, now: int) -> bool:
        since = now - self._time_sent
        if since >= CLOCK_REFRESH_S:
            return True
        if isinstance(report, Sample):  # it may have waited in the node, so only a time ahead proves anything
            wrong = report.time is not None and report.time - now > CLOCK_TOLERANCE_S
        else:
            wrong = report.time is None or abs(report.time - now) > CLOCK_TOLERANCE_S
        return wrong and since >= CLOCK_TOLERANCE_S

    def _send_time(self, now: int) -> None:
        self._time_sent = now
        self._transport.send(self.id, "time", boot=self.boot, time=now)

    def _ask(self, now: int) -> None:
        if self._asked is None or now - self._asked >= ASK_AGAIN_S:
            self._asked = now
            self._transport.send(self.id, "ask")
