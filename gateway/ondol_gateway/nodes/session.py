"""The conversation with one node: who it is, what time it has, and what it last said."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ondol_gateway.mqtt.transport import Transport
from ondol_gateway.nodes.clock import CLOCK_TOLERANCE_S, EARLIEST_TIME
from ondol_gateway.nodes.distrust import SensorId, believed
from ondol_gateway.nodes.documents import Document, DocumentSync
from ondol_gateway.nodes.messages import Hello, Probes, Programme, Receipt
from ondol_gateway.store.reports import Boot, Message, Report, Sample, UnreadableSample, ZoneReport

STALE_S = 660  # two missed samples
CLOCK_REFRESH_S = 86400  # a crystal drifts by a few seconds in this time
ASK_AGAIN_S = 10
POLL_S = 330  # just over the time between samples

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
        self.distrusted: set[SensorId] = set()  # whose readings `report` and `states` leave out
        self.probes: dict[str, float | None] = {}  # °C, from the latest survey
        self.probes_time: int | None = None
        self.programme: Programme | None = None
        self.bad_messages = 0
        self.last_bad_message: str | None = None
        self.refused_samples = 0  # that named a room which is not this node's
        self.last_refused_sample: str | None = None
        self.backlogged = False  # its samples cannot be stored, so it repeats the oldest
        self._polled = 0
        self._clock_suspect = False  # from a step of the gateway's clock until the next hello
        self._mistimed_until = -1  # the uptime up to which this boot's samples may have a wrong time
        self._transport = transport
        self._time_sent = 0
        self._asked: int | None = None

    def unheard_zones(self, now: int) -> list[str]:
        """Its zones of which there is no fresh report."""
        return [zone for zone in self.zones if zone not in self.states or self.states[zone].is_stale(now)]

    def is_online(self, now: int) -> bool:
        """Whether it has been heard lately."""
        return self.heard is not None and now - self.heard <= STALE_S

    def receive(self, message: Message, now: int) -> None:
        """Take a message's part in the conversation. Storing samples is `Ingest`'s job."""
        self.heard = now
        if isinstance(message, Hello):
            if message.time is not None and abs(message.time - now) > CLOCK_TOLERANCE_S:
                self._mistimed_until = message.uptime + STALE_S  # it goes on so until the answer arrives
            elif self.boot not in (None, message.boot):
                self._mistimed_until = -1
            self._clock_suspect = self.backlogged = False
            self.documents.restart(message.held, rebooted=message.boot != self.boot)
            self.boot, self.firmware, self.started = message.boot, message.firmware, now - message.uptime
            self._send_time(now)
        elif message.boot != self.boot:
            # A sample may be left from an earlier boot. Anything else means that a hello was missed.
            if self.boot is None or isinstance(message, Receipt | Probes | Programme) or type(message) is Report:
                self.ask(now)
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

    def own_time(self, sample: Sample, now: int) -> int | None:
        """The time that a sample gives, if that can be right."""
        time = sample.time
        if time is None or not EARLIEST_TIME <= time <= now + CLOCK_TOLERANCE_S:
            return None
        if self._clock_suspect and time < now - CLOCK_TOLERANCE_S:
            return None
        if sample.uptime <= self._mistimed_until and sample.boot == self.boot and self.started is not None:
            return time if abs(self.started + sample.uptime - time) <= CLOCK_TOLERANCE_S else None
        return time

    def show(self, report: Report, time: int, now: int) -> None:
        """Make a report the latest, unless something newer is known."""
        # A sample holds means over the minutes before, so a live report of the same moment is the better picture.
        newer = time > self.report_time if isinstance(report, Sample) else time >= self.report_time
        if newer or self.report_time > now + CLOCK_TOLERANCE_S:
            report = believed(report, self.distrusted)
            self.report, self.report_time = report, time
            self.states.update(
                {name: ZoneState(time, report.zones[name]) for name in self.zones if name in report.zones}
            )

    def distrust(self, sensors: set[SensorId]) -> None:
        """Leave these sensors' readings out of what is shown, from the latest report on."""
        self.distrusted = sensors
        if self.report is not None:
            self.report = believed(self.report, sensors)
            shown = self.report.zones
            self.states |= {
                name: ZoneState(old.time, shown[name]) for name, old in self.states.items() if name in shown
            }

    def note_bad_message(self, cause: str) -> None:
        """Count a message that could not be used."""
        self.bad_messages += 1
        if self.bad_messages.bit_count() == 1:  # ever more rarely, so that a flood cannot fill the log
            _log.warning("node %s: bad message number %d: %s", self.id, self.bad_messages, cause)
        self.last_bad_message = cause

    def note_refused(self, zones: Iterable[str]) -> None:
        """Count a sample that named these rooms, which are not the node's."""
        self.refused_samples += 1
        self.last_refused_sample = f"the site file does not give this node {', '.join(map(repr, zones))[:200]}"
        if self.refused_samples.bit_count() == 1:
            _log.warning("node %s: refused sample %d: %s", self.id, self.refused_samples, self.last_refused_sample)

    def acknowledge(self, samples: Sequence[Sample | UnreadableSample]) -> None:
        """Tell the node that it may forget these."""
        for sample in samples:
            boot = sample.boot if self.boot is None else self.boot
            self._transport.send(self.id, "ack", boot=boot, of=sample.boot, seq=sample.seq)

    def next_due(self, now: int) -> int | None:
        if self.boot is None:
            return None
        return self._next_poll() if self.documents.settled else now

    def run(self, now: int) -> None:
        """Send the documents that are due."""
        if self.boot is None or not self.is_online(now):
            self.backlogged = False
            return
        for key, document in self.documents.due(now):
            self._put(key, document, now)
        if (due := self._next_poll()) is not None and due <= now:
            # Firmware 0.1.0 reports the present only after a changed document, and this one is not written to flash.
            self._polled = now
            force = self.documents.wanted("force") or Document.of({"until": 0})
            self._put("force", replace(force, rev=now % 2**32, expires=None), now)

    def clock_stepped(self, now: int, step_s: int | None) -> None:
        """Start the conversation afresh. `step_s` is None if it is not known how much time has really passed."""
        greeted = self.boot is not None
        self.boot = self.started = self._asked = None
        self._polled = 0
        if step_s is None:
            self.heard = None
        elif self.heard is not None:
            self.heard += step_s
            if abs(self.report_time + step_s - now) <= STALE_S:  # it was timed by the old clock
                self.report_time += step_s
                self.states = {name: ZoneState(time + step_s, zone) for name, (time, zone) in self.states.items()}
        if step_s is not None:
            self._clock_suspect = abs(step_s) > CLOCK_TOLERANCE_S
        if greeted or step_s is not None:
            self.ask(now)

    def ask(self, now: int) -> None:
        """Have the node say hello, unless it has just been asked."""
        if self._asked is None or now - self._asked >= ASK_AGAIN_S:
            self._asked = now
            self._transport.send(self.id, "ask")

    def _next_poll(self) -> int | None:
        return max(self.report_time, self._polled) + POLL_S if self.backlogged else None

    def _put(self, key: str, document: Document, now: int) -> None:
        fields = {"key": key, "rev": document.rev, "expires": document.deadline(now), "body": document.body}
        self._transport.send(self.id, "put", boot=self.boot, **fields)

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
