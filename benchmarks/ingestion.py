"""A day's backlog from twelve rooms, sent as a node sends it through each built-in broker; then under `kill -9`.

Exits with status 1 if storing it takes over 5 s, or an acknowledged sample is missing.
"""

import multiprocessing
import random
import re
import socket
import sqlite3
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from multiprocessing.synchronize import Event
from pathlib import Path

from homes import plain_site
from targets import judge

from ondol_gateway.mqtt.built_in import built_in_broker
from ondol_gateway.mqtt.credentials import node_login
from ondol_gateway.mqtt.mosquitto_process import find_mosquitto
from ondol_gateway.service.gateway import Gateway
from ondol_node.messages import to_json, topic
from ondol_node.mqtt.packets import Writer, connect, subscribe

ROOMS, SAMPLES = 12, 288  # a day at five minutes
WINDOW = 4  # samples that a node leaves unacknowledged at once
PATIENCE_S = 30
ROUNDS, KILLS = 5, 5
SITE = plain_site(ROOMS)


def backlog() -> list[bytes]:
    """Five-minute samples with every field, numbered from 0 and ending now."""
    chance, start, packets = random.Random(0), int(time.time()) - 300 * SAMPLES, []
    for seq in range(SAMPLES):
        air = round(chance.uniform(20.5, 21.5), 2)
        zone = {"air": air, "floor": 24.12, "return": 28.5, "surface": 23.81, "setpoint": 21.0, "valve": 0.4133}
        zone |= {"opening": 0.3817, "heat": 31.4, "reason": "holding", "until": None, "lost": [], "rejected": 0}
        sample = {"v": 1, "boot": 1, "seq": seq, "merged": 1, "uptime": 300 * seq, "time": start + 300 * seq}
        sample |= {"span": 300, "outdoor": 4.25, "supply": 33.06, "supply_set": None, "flow": 3.2, "pump": 1.0}
        sample |= {"alarms": [], "lost": [], "zones": {f"room{number}": zone for number in range(ROOMS)}}
        packets.append(bytes(Writer().publish(topic(SITE.id, "node1", "up", "sample"), [to_json(sample)], False)))
    return packets


class Node:
    """Sends samples, and notes which are acknowledged."""

    def __init__(self, port: int, folder: str) -> None:
        self.acknowledged: set[int] = set()
        self._unread = b""
        self._socket = socket.create_connection(("127.0.0.1", port), PATIENCE_S)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.send, self.close = self._socket.sendall, self._socket.close
        self.send(connect("node1", 0, None, *node_login(SITE, folder, "node1")))
        self.send(subscribe(topic(SITE.id, "node1", "down", "ack")))

    def listen(self, seconds: float = PATIENCE_S) -> None:
        """Take in some acks, or raise TimeoutError."""
        self._socket.settimeout(seconds)
        if not (more := self._socket.recv(1 << 20)):
            raise ConnectionError("the broker closed the connection")
        whole, brace, self._unread = (self._unread + more).rpartition(b"}")
        self.acknowledged.update(map(int, re.findall(rb'"seq":(\d+)', whole + brace)))

    def deliver(self, packets: list[bytes], enough: int) -> None:
        """Send what is not yet acknowledged, until `enough` are."""
        waiting = [data for seq, data in enumerate(packets) if seq not in self.acknowledged]
        before, sent = len(self.acknowledged), 0
        while len(self.acknowledged) < enough:
            allowed = len(self.acknowledged) - before + WINDOW
            self.send(b"".join(waiting[sent:allowed]))
            sent = allowed
            self.listen()


def serve(subscribed: Event, port: int, folder: str) -> None:
    """The gateway as a real home runs it, with every commit waiting for the disk."""
    gateway = Gateway(SITE, folder, host="127.0.0.1", port=port, background_jobs=True, durable=True)
    gateway.start()
    gateway.process(time.time())
    subscribed.set()
    while True:
        gateway.process(time.time(), expect=gateway.transport.taken + 1, timeout=0.25)


@contextmanager
def running(port: int, folder: str) -> Iterator[None]:
    """A subscribed gateway in another process, which ends by SIGKILL."""
    context = multiprocessing.get_context("forkserver")  # a plain fork would copy the broker's threads and pipes
    context.set_forkserver_preload([Gateway.__module__, built_in_broker.__module__])
    subscribed = context.Event()
    process = context.Process(target=serve, args=(subscribed, port, folder))
    process.start()
    try:
        if not subscribed.wait(PATIENCE_S):
            raise TimeoutError(f"the gateway did not start in {PATIENCE_S} s")
        yield
    finally:
        process.kill()
        process.join()


@contextmanager
def new_home(program: str) -> Iterator[tuple[int, str, Node]]:
    """The port of a built-in broker, an empty data folder and a node."""
    site = SITE.model_copy(update={"broker": SITE.broker.model_copy(update={"port": 0, "program": program})})
    with (
        tempfile.TemporaryDirectory() as folder,
        built_in_broker(site, folder) as broker,
        closing(Node(broker.port, folder)) as node,
    ):
        yield broker.port, folder, node


def stored(folder: str) -> list[int]:
    """The numbers of the samples that are in the database with all their rooms."""
    with closing(sqlite3.connect(Path(folder) / "ondol.sqlite")) as db:
        if (verdict := db.execute("PRAGMA integrity_check").fetchone()[0]) != "ok":
            sys.exit(f"The database is damaged: {verdict}")
        query = "SELECT seq FROM readings JOIN samples s ON s.id = sample GROUP BY s.id HAVING count(*) = ?"
        return sorted(seq for (seq,) in db.execute(query, (ROOMS,)))


def storing_seconds(program: str) -> float:
    """The time from the first sample to the last ack. The database is checked afterwards."""
    packets = backlog()
    with new_home(program) as (port, folder, node):
        with running(port, folder):
            began = time.monotonic()
            node.deliver(packets, SAMPLES)
            seconds = time.monotonic() - began
        if stored(folder) != list(range(SAMPLES)):
            sys.exit("Not every acknowledged sample was stored exactly once")
    return seconds


def lost_to_kills(program: str) -> int:
    """How many samples were acknowledged and missing after a kill, or not stored exactly once in the end."""
    packets, lost = backlog(), set[int]()
    with new_home(program) as (port, folder, node):
        for life in range(1, KILLS + 2):
            with running(port, folder):
                node.deliver(packets, SAMPLES * life // (KILLS + 1))
                time.sleep(random.Random(life).uniform(0, 0.002))  # with samples still on their way
            try:
                while True:
                    node.listen(0.2)
            except TimeoutError:
                lost |= node.acknowledged - set(found := stored(folder))
    return len(lost) + abs(len(found) - SAMPLES)


def main() -> int:
    """Print the median for each broker that is installed."""
    programs, met = ["mosquitto", "amqtt"] if find_mosquitto() else ["amqtt"], []
    for program in programs:
        seconds = statistics.median(storing_seconds(program) for _ in range(ROUNDS))
        met.append(judge(f"Seconds to store a day's backlog from twelve rooms, through {program}", seconds, most=5))
    met.append(judge(f"Samples lost or doubled in {KILLS} kills", lost_to_kills(programs[0]), most=0))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
