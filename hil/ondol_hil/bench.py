"""Steps a plant, the nodes and the gateway in lock-step over real MQTT.

Each side counts the messages that it has sent, and the other waits for that many before its clock moves. The
network's real delays therefore never show in simulated time, and a run repeats exactly. Nodes that hear each
other take turns, since what one does depends on what it has heard.
"""

import socket
import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Self

from ondol_gateway.mqtt.access import Access
from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.mqtt.credentials import node_login, node_tls
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.service.reloading import Reloading
from ondol_gateway.site import Site
from ondol_gateway.site.editing import SiteEditor
from ondol_hil.interpreter import Interpreter, find_interpreter
from ondol_hil.peer_counts import PeerCounts
from ondol_hil.plants import Plant
from ondol_hil.readings import STEP_S, Message
from ondol_hil.serial_node import SerialNode
from ondol_hil.sharing import NodeWiring, simulated_remote
from ondol_hil.virtual_node import PipedNode, VirtualNode
from ondol_models.errors import InputError
from ondol_node.board import TICKS_PERIOD_MS

LOOPBACK = "127.0.0.1"
PATIENCE_S = 5.0  # of real time, after which a message counts as lost
KEEPALIVE_S = 1800  # the node counts simulated seconds, so a short one would fill the run with pings
SETTLING_ROUNDS = 100  # far more than hello, time and every document need


@dataclass
class _NodeLink:
    """A node, and what the bench knows of its link."""

    node: PipedNode
    sent: int = 0
    lost_down: int = 0


class Bench:
    """A closed loop, used as a context manager. The caller closes the plant.

    ``broker`` is the host and port of an outside broker; the site file's own is never used. ``on_report`` gets the
    plant's reading and each five-minute report that a node made then, with or without a gateway to hear it.
    ``live_s`` is the period of the nodes' live messages, which only a page needs. ``ports`` are the serial ports of the
    nodes that run on boards. With ``site_file``, the file of ``site``, a step takes on what the gateway has written to
    it and boots any new node; serve ``home.app(...)``, which follows. ``data_dir`` is the gateway's, and by default
    temporary.
    """

    def __init__(
        self,
        site: Site,
        plant: Plant,
        *,
        broker: tuple[str, int] | None = None,
        interpreter: Interpreter | None = None,
        live_s: int = 0,
        ports: Mapping[str, str] | None = None,
        site_file: Path | None = None,
        data_dir: Path | None = None,
        on_report: Callable[[Message, Message], None] = lambda reading, report: None,
    ) -> None:
        self._simulated = partial(simulated_site, keep_login=broker is not None)
        self.site = self._simulated(site)
        self._editor = SiteEditor(site_file) if site_file else None
        self._given_data_dir = data_dir
        self.interpreter = interpreter or find_interpreter()
        self.steps = 0
        self.last_reading: Message = {}
        self.last_command: Message = {}
        self.gateway_running = False
        self._plant, self._outside_broker, self._live_s, self._on_report = plant, broker, live_s, on_report
        self._stations: list[_NodeLink] = []
        self._peers = PeerCounts(self.site.id)
        self._ports = ports or {}
        self._lost_up = self._booted = self._sent_by_removed = 0
        self._resources, self._gateway_resources = ExitStack(), ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            self._folder = folder = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="ondol-bench-")))
            self._data_dir = self._given_data_dir or folder / "gateway"
            resources.push(self._gateway_resources)
            access = None
            if self._outside_broker:
                self._address = self._outside_broker
            else:
                access = Access(self.site, self._data_dir)
                broker = EmbeddedBroker(LOOPBACK, 0, access)
                self._address = LOOPBACK, self._gateway_resources.enter_context(broker).port
            self._boot_nodes(resources)
            self._start_gateway(self._data_dir, access)
            self._resources = resources.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @property
    def gateway(self) -> Gateway:
        """The gateway of the latest site."""
        return self.home.gateway

    @property
    def lost_messages(self) -> int:
        """Messages that did not arrive in time. A run with any may not repeat exactly."""
        return self._lost_up + self._peers.lost + sum(station.lost_down for station in self._stations)

    @property
    def _sent_up(self) -> int:
        return self._sent_by_removed + sum(station.sent for station in self._stations)

    def step(self) -> bool:
        """Run one simulated minute. False when the plant has ended."""
        reading = self._plant.read()
        if reading is None:
            return False
        self.last_reading = reading
        if self.gateway_running and (self.steps == 0 or self.gateway.site_updates.reload_wanted):
            self._load_site(reading)
        elif self.gateway_running:
            self._pass_weather(reading)
        answers = self._run_nodes(reading)
        self.last_command = self._sharing.command(answers)
        self._plant.command(self.last_command)
        for answer in answers.values():
            for report in answer["reports"]:
                self._on_report(reading, report)
        if self.gateway_running:
            self._run_gateway(reading["time"])
        self.steps += 1
        return True

    def stop_gateway(self) -> None:
        """Stop the gateway and its embedded broker. The nodes go on alone."""
        if not self.gateway_running:
            return
        self.gateway_running = False
        self._gateway_resources.close()
        if not self._outside_broker:
            # The nodes keep dialling this port, so keep it from whatever else might take it.
            closed_port = self._resources.enter_context(socket.socket())
            closed_port.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            closed_port.bind(self._address)

    def _boot_nodes(self, resources: ExitStack) -> None:
        """Have a station for each node of the site, and no other."""
        wanted, self._sharing = self.site.node_zones(), NodeWiring(self.site)
        for station in [station for station in self._stations if station.node.name not in wanted]:
            station.node.close()
            self._stations.remove(station)
            self._peers.forget(station.node.name)
            self._sent_by_removed += station.sent
        running = {station.node.name for station in self._stations}
        for name in wanted:
            if name in running:
                continue
            self._booted += 1
            port, flash = self._ports.get(name), self._folder / f"node{self._booted}"
            node = SerialNode(name, port) if port else VirtualNode(name, self.interpreter, flash)
            resources.callback(node.close)
            node.boot(self._node_config(name, self._data_dir), self._booted, PATIENCE_S)
            self._stations.append(_NodeLink(node))

    def _node_config(self, name: str, data_dir: Path) -> Message:
        host, port = self._address
        given = self.site.broker
        username, password = (
            (given.username, given.password) if given.username else node_login(self.site, data_dir, name)
        )
        login = {"username": username, "password": password, "tls": node_tls(self.site)}
        timing = {"keepalive_s": KEEPALIVE_S, "live_s": self._live_s}
        return {"site": self.site.id, "node": name, "host": host, "port": port, **login, **timing}

    def _start_gateway(self, folder: Path, access: Access | None) -> None:
        host, port = self._address
        gateway = Gateway(
            self.site, folder, host=host, port=port, background_jobs=False, strict=True, editor=self._editor
        )
        self.home = Reloading(gateway, access, self._simulated)
        self._gateway_resources.callback(self.home.stop)
        self.gateway.start()
        if problem := self.gateway.transport.problem:
            raise InputError(problem)
        self.gateway_running = True

    def _load_site(self, reading: Message) -> None:
        if self.home.reload_if_wanted():
            self.site = self.gateway.home.site
            self._boot_nodes(self._resources)
        self._pass_weather(reading)
        if self._stations:
            self._settle(reading["time"])

    def _pass_weather(self, reading: Message) -> None:
        self.gateway.set_weather(reading["time"], reading.get("solar"), reading.get("forecast"))

    def _settle(self, now: int) -> None:
        """Let the nodes say hello and get their clock and documents before their first control step."""
        for _ in range(SETTLING_ROUNDS):
            sent = dict(self.gateway.transport.sent)
            self._run_nodes(None)
            self._run_gateway(now)
            unheard = not self.gateway.transport.received or (self.steps == 0 and self._peers.lost)
            if unheard or not all(station.sent for station in self._stations):
                host, port = self._address
                raise InputError(f"the broker at {host}:{port} does not pass on the nodes' messages")
            if sent == self.gateway.transport.sent:
                return

    def _run_nodes(self, reading: Message | None) -> dict[str, Message]:
        """Each node's answer, once it has had its messages and, with a reading, worked for a minute."""
        answers = {}
        for turn in [[station] for station in self._stations] if self._sharing.has_peers else [self._stations]:
            for station in turn:
                self._ask(station, reading)
            for station in turn:
                answers[station.node.name] = self._answer(station)
        for station in self._stations:
            if self._peers.is_waiting(name := station.node.name):  # "too hot" switches its outputs off at once
                self._ask(station, None)
                answers[name] = self._answer(station) | {"reports": answers[name]["reports"]}
        return answers

    def _ask(self, station: _NodeLink, reading: Message | None) -> None:
        name = station.node.name
        sent = self.gateway.transport.sent.get(name, 0) if self.gateway_running else 0
        expect = max(sent - station.lost_down, 0)
        if reading is None:
            station.node.listen(expect, self._peers.expected[name])
        else:
            ticks = self.steps * STEP_S * 1000 % TICKS_PERIOD_MS
            station.node.step(expect, self._peers.expected[name], ticks, self._sharing.sensors(name, reading))

    def _answer(self, station: _NodeLink) -> Message:
        name, answer = station.node.name, station.node.receive()
        station.sent = answer["sent"]
        if self.gateway_running:
            station.lost_down = max(self.gateway.transport.sent.get(name, 0) - answer["received"], 0)
        self._peers.note(name, answer)
        return answer

    def _run_gateway(self, now: int) -> None:
        sent = self._sent_up
        self.gateway.process(now, expect=sent - self._lost_up, timeout=PATIENCE_S)
        self._lost_up = max(sent - self.gateway.transport.received, 0)


def simulated_site(site: Site, keep_login: bool) -> Site:
    """The site under an id of its own, so that on a shared broker it never meets the real home's nodes."""
    broker = site.broker if keep_login else type(site.broker)()
    return site.model_copy(update={"given_id": f"{site.id}-bench", "broker": broker, "remote": simulated_remote(site)})
