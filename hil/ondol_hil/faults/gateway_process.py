"""The gateway and its broker in a process that can be killed. It is forked, which spares it a second of imports."""

import gc
import logging
import os
import resource
import signal
import sqlite3
import traceback
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any

from ondol_gateway.commissioning.outputs import LONGEST_S
from ondol_gateway.findings.records import describe_all
from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.nodes.clock import ClockReading
from ondol_gateway.nodes.documents import Document
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.site import Site
from ondol_gateway.store import audit, samples
from ondol_gateway.store.findings import select_findings
from ondol_hil.bench import LOOPBACK
from ondol_hil.errors import BenchError
from ondol_hil.faults.kinds import SCREED_MAX_SUPPLY, Force, Screed
from ondol_hil.readings import Message
from ondol_models.errors import InputError
from ondol_models.node_model import node_model

TIMEOUT_S = 120.0  # of real time, with room for a calibration


@dataclass(frozen=True)
class Turn:
    """All that the gateway is told in one minute."""

    now: int
    expect: int  # messages from nodes since it started
    solar: float | None
    forecast: Message | None
    setpoints: dict[str, float]
    wrong_gains: dict[str, float]  # W/m², for the zones that get a wrong model
    disk_full: bool
    die_at: str | None  # a point of `GatewayKill`
    choices: tuple[Callable[[Gateway], None], ...] = ()
    elapsed_s: int = 0
    force: Force | None = None
    screed: Screed | None = None
    screed_begun: bool = False  # now or earlier
    clock: ClockReading | None = None  # for a gateway that must find the time itself
    absent: frozenset[str] = frozenset()  # nodes that have not subscribed


class GatewayProcess:
    """Can be started and killed any number of times over one data folder."""

    def __init__(self, site: Site, folder: Path) -> None:
        self._site, self._folder = site, folder
        self._pid: int | None = None
        self._sound_page: tuple[int, bytes] | None = None  # with its offset, while it is damaged
        self.shown: list[str] = []  # the codes of the open findings at the last turn, stored or not

    @property
    def running(self) -> bool:
        """Whether it has been started and has not died."""
        return self._pid is not None

    def start(self) -> int:
        """Return its broker's port, once the gateway has subscribed."""
        self._pipe, far_end = Pipe()
        with far_end:
            self._pid = os.fork()
            if self._pid == 0:
                try:
                    _serve(self._site, self._folder, far_end)
                except BaseException:
                    far_end.send(BenchError(f"the gateway crashed:\n{traceback.format_exc()}"))
                finally:
                    os._exit(1)
        port: int = self._answer(may_die=False)
        return port

    def process(self, turn: Turn) -> dict[str, int] | None:
        """The messages sent to each node since the start, or None if it died where it was told to."""
        with suppress(BrokenPipeError):
            self._pipe.send(turn)
        sent: dict[str, int] | None
        sent, self.shown = self._answer(may_die=turn.die_at is not None) or (None, [])
        return sent

    @property
    def damaged(self) -> bool:
        """Whether a page of the database is."""
        return self._sound_page is not None

    def damage_page(self) -> None:
        """Overwrite a page in the database's file."""
        with self.database() as db:
            offset, size = audit.sample_index_page(db)
        self._sound_page = offset, self._swap(offset, b"\xa5" * size)

    def restore_page(self) -> None:
        """Undo `damage_page`. Kill the gateway first, as it may have the rubbish in its cache."""
        if self._sound_page:
            self._swap(*self._sound_page)
        self._sound_page = None

    def _swap(self, offset: int, page: bytes) -> bytes:
        with (self._folder / "ondol.sqlite").open("r+b") as file:
            before = os.pread(file.fileno(), len(page), offset)
            os.pwrite(file.fileno(), page, offset)
        return before

    def kill(self) -> None:
        """SIGKILL."""
        if self._pid is not None:
            os.kill(self._pid, signal.SIGKILL)
            os.waitpid(self._pid, 0)
            self._pipe.close()
            self._pid = None

    def database(self) -> "closing[sqlite3.Connection]":
        """A connection of the bench's own, for a ``with`` block."""
        return closing(sqlite3.connect(self._folder / "ondol.sqlite"))

    def findings(self, include_cleared: bool = False) -> list[Message]:
        """As the gateway's own method, alive or dead."""
        with self.database() as db:
            return describe_all(row for row in select_findings(db) if include_cleared or row.cleared is None)

    def _answer(self, may_die: bool) -> Any:
        if not self._pipe.poll(TIMEOUT_S):
            raise BenchError(f"the gateway did not answer for {TIMEOUT_S:g} s")
        try:
            answer = self._pipe.recv()
        except (EOFError, ConnectionError):
            self.kill()
            if may_die:
                return None
            raise BenchError("the gateway died by itself") from None
        if isinstance(answer, BenchError):
            raise answer
        return answer


def _serve(site: Site, folder: Path, pipe: Connection) -> None:
    gc.freeze()  # so that no object of the parent's closes a descriptor whose number has been reused
    os.closerange(3, pipe.fileno())  # or the bench could not close a node's socket
    os.closerange(pipe.fileno() + 1, os.sysconf("SC_OPEN_MAX"))
    os.setsid()  # Ctrl-C is the bench's to handle; this ends when its pipe does
    logging.disable()
    broker = EmbeddedBroker(LOOPBACK, 0)
    broker.start()
    gateway = Gateway(site, folder, host=LOOPBACK, port=broker.port, background_jobs=False, strict=True)
    gateway.start()
    pipe.send(broker.port)
    room = resource.getrlimit(resource.RLIMIT_FSIZE)
    chosen: dict[str, float] = {}
    wrong: dict[str, Document] = {}
    wrong_gains: dict[str, float] = {}
    readings: list[ClockReading] = []
    send = gateway.transport.send
    while True:
        turn: Turn = pipe.recv()
        gateway.transport.send = partial(_send_unless_absent, send, turn.absent)  # type: ignore[method-assign]
        if turn.clock:
            readings[:] = [turn.clock]
            if not gateway.clock:
                gateway.open_clock(lambda: readings[0])
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, room[1]) if turn.disk_full else room)
        for zone, value in turn.setpoints.items() - chosen.items():
            with suppress(sqlite3.Error, InputError):  # a full disk, so they try again
                gateway.set_setpoint(zone, value)
                chosen[zone] = value
        for choose in turn.choices:
            with suppress(sqlite3.Error, InputError):  # refused, as it would be on the page
                choose(gateway)
        if turn.wrong_gains != wrong_gains:
            wrong_gains = turn.wrong_gains
            for zone in wrong:
                gateway.node_of[zone].documents.want(f"model/{zone}", _model(gateway, zone, None))
            wrong = {zone: _model(gateway, zone, gains) for zone, gains in wrong_gains.items()}
        for zone, document in wrong.items():  # each time, since the gateway may have put the right one back
            gateway.node_of[zone].documents.want(f"model/{zone}", document)
        _order(gateway, turn)
        if turn.die_at:
            _arm(turn.die_at)
        gateway.set_weather(turn.now, turn.solar, turn.forecast)
        gateway.process(None if turn.clock else turn.now, expect=turn.expect, timeout=TIMEOUT_S / 4)
        if gateway.transport.received < turn.expect:
            raise BenchError("the broker lost a message by itself")
        pipe.send((dict(gateway.transport.sent), [finding["code"] for finding in gateway.findings()]))


def _send_unless_absent(
    send: Callable[..., None],
    absent: frozenset[str],
    node: str,
    kind: str,
    **fields: object,
) -> None:
    """The broker would drop these, but at a moment that a replay could not repeat."""
    if node not in absent:
        send(node, kind, **fields)


def _order(gateway: Gateway, turn: Turn) -> None:
    """Have the nodes hold what the installer now wants."""
    outputs, force, screed = gateway.commissioning.outputs, turn.force, turn.screed
    if force:
        seconds = LONGEST_S if force.until is None else force.until - turn.elapsed_s
        on = None if force.pump == "auto" else force.pump == "on"
        outputs.force("the bench", turn.now, seconds, {force.zone: force.valve == "open"}, pump=on, demand=on)
    else:
        outputs.release("the bench", turn.now)
    for node in gateway.nodes.values() if turn.screed_begun else ():
        body: Message = {"id": None}
        if screed:
            body = {"id": screed.at, "zones": [zone for zone in node.zones if zone == screed.zone]}
            body |= {"days": [screed.supply] * 30, "tolerance": 3, "most_days": 60, "max_supply": SCREED_MAX_SUPPLY}
            body |= {"max_floor": screed.max_floor, "max_air": screed.max_air}
        node.documents.want("screed", Document.of(body))


def _model(gateway: Gateway, zone: str, gains: float | None) -> Document:
    body = node_model(gateway.models[zone].model.network())
    if gains is not None:
        body |= {"gains": [gains] * 24, "corrections": [0.0] * len(body["corrections"])}
    return Document.of(body)


def _arm(point: str) -> None:
    """Die with a sample inserted in the open transaction, or with it committed and its ack not sent."""

    def die(*_: object) -> int:
        os.kill(os.getpid(), signal.SIGKILL)
        return 0

    if point == "before_ack":
        NodeSession.acknowledge = die  # type: ignore[method-assign, assignment]
    else:
        add = samples.add_samples
        samples.add_samples = lambda db, node, placed: die(add(db, node, placed)) if placed else 0
