"""Committed ingestion through Mosquitto, beside a bare paho subscriber that stores nothing; then under `kill -9`.

Exits with status 1 if the gateway has under half the subscriber's rate, or an acknowledged sample is missing.
"""

import argparse
import multiprocessing
import random
import re
import socket
import sqlite3
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
from homes import plain_site
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from targets import judge

from ondol_gateway.service.gateway import Gateway
from ondol_gateway.service.serving import PUMP_WAIT_S
from ondol_node.messages import to_json, topic
from ondol_node.mqtt.packets import header, sized

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from support import mosquitto

WINDOW = 2000  # samples unacknowledged at once. A real node keeps to four, so this is the gateway's ceiling
PATIENCE_S = 30
KILLS = 5
SITE_ID = plain_site(1).id

Seconds = tuple[float, float, float]  # by the clock; of the subscriber's CPU; of its CPU with the work it put off


def packet(kind: int, *parts: bytes) -> bytes:
    """An MQTT packet. The load is encoded beforehand, since a paho publisher would be the slowest part."""
    body = b"".join(parts)
    return header(kind, len(body)) + body


def text(value: str) -> bytes:
    """An MQTT string."""
    return sized(value.encode())


def backlog(zones: int, samples: int) -> list[bytes]:
    """Five-minute samples with every field, numbered from 0 and ending now."""
    chance, start, packets = random.Random(0), int(time.time()) - 300 * samples, []
    for seq in range(samples):
        air = round(chance.uniform(20.5, 21.5), 2)
        zone = {"air": air, "floor": 24.12, "return": 28.5, "surface": 23.81, "setpoint": 21.0, "valve": 0.4133}
        zone |= {"opening": 0.3817, "heat": 31.4, "reason": "holding", "until": None, "lost": [], "rejected": 0}
        sample = {"v": 1, "boot": 1, "seq": seq, "merged": 1, "uptime": 300 * seq, "time": start + 300 * seq}
        sample |= {"span": 300, "outdoor": 4.25, "supply": 33.06, "supply_set": None, "flow": 3.2, "pump": 1.0}
        sample |= {"alarms": [], "lost": [], "zones": {f"room{number}": zone for number in range(zones)}}
        packets.append(packet(0x30, text(topic(SITE_ID, "node1", "up", "sample")), to_json(sample)))
    return packets


class Node:
    """Sends samples, and notes which are acknowledged."""

    def __init__(self, port: int) -> None:
        self.acknowledged: set[int] = set()
        self._unread = b""
        self._socket = socket.create_connection(("127.0.0.1", port), PATIENCE_S)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.send, self.close = self._socket.sendall, self._socket.close
        self.send(packet(0x10, text("MQTT"), b"\4\2\0\0", text("load")))
        self.send(packet(0x82, b"\0\1", text(topic(SITE_ID, "node1", "down", "ack")), b"\0"))

    def listen(self, seconds: float = PATIENCE_S) -> None:
        """Take in some acks, or raise TimeoutError."""
        self._socket.settimeout(seconds)
        if not (more := self._socket.recv(1 << 20)):
            raise ConnectionError("the broker closed the connection")
        whole, brace, self._unread = (self._unread + more).rpartition(b"}")
        self.acknowledged.update(map(int, re.findall(rb'"seq":(\d+)', whole + brace)))

    def deliver(self, packets: list[bytes], enough: int, window: int = WINDOW) -> None:
        """Send what is not yet acknowledged, until `enough` are."""
        waiting = [data for seq, data in enumerate(packets) if seq not in self.acknowledged]
        before, sent = len(self.acknowledged), 0
        while len(self.acknowledged) < enough:
            allowed = len(self.acknowledged) - before + window
            self.send(b"".join(waiting[sent:allowed]))
            sent = allowed
            self.listen()


def report_cpu(pipe: Connection, finish: Callable[[], None]) -> None:
    """When asked, send this process's processor time, and again after finishing the work that was put off."""
    pipe.recv()
    pipe.send(time.process_time())
    finish()
    pipe.send(time.process_time())


def bare(pipe: Connection, port: int, samples: int) -> None:
    """Count messages, and say when all have come."""
    client, heard = Client(CallbackAPIVersion.VERSION2), 0

    def on_message(*_: object) -> None:
        nonlocal heard
        heard += 1
        if heard == samples:
            pipe.send(time.process_time())

    client.on_message = on_message
    client.on_subscribe = lambda *_: pipe.send(time.process_time())
    client.connect("127.0.0.1", port)
    client.subscribe(topic(SITE_ID, "+", "up", "+"))
    client.loop_forever()


def serve(pipe: Connection, port: int, zones: int, folder: str) -> None:
    """The gateway as a real home runs it, with every commit waiting for the disk."""
    gateway = Gateway(plain_site(zones), folder, host="127.0.0.1", port=port, background_jobs=True, durable=True)
    gateway.start()
    gateway.process(time.time())

    def detect_faults() -> None:
        with gateway.home.lock:
            gateway.monitor.watch.catch_up(gateway.home.database.writer)

    pipe.send(time.process_time())
    threading.Thread(target=report_cpu, args=(pipe, detect_faults), daemon=True).start()
    while True:
        gateway.process(time.time(), expect=gateway.transport.taken + 1, timeout=PUMP_WAIT_S)


def answer(pipe: Connection) -> float:
    """The next processor time that a subscriber reports."""
    if not pipe.poll(PATIENCE_S):
        raise TimeoutError(f"the subscriber said nothing for {PATIENCE_S} s")
    return pipe.recv()


@contextmanager
def running(subscriber: Callable[..., None], *arguments: object) -> Iterator[tuple[Connection, float]]:
    """A subscribed process and its processor time so far. It ends by SIGKILL."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(target=subscriber, args=(theirs, *arguments))
    process.start()
    try:
        yield ours, answer(ours)
    finally:
        process.kill()
        process.join()


def stored(folder: str, zones: int) -> list[int]:
    """The numbers of the samples that are in the database with all their zones."""
    with closing(sqlite3.connect(Path(folder) / "ondol.sqlite")) as db:
        if (verdict := db.execute("PRAGMA integrity_check").fetchone()[0]) != "ok":
            sys.exit(f"The database is damaged: {verdict}")
        query = "SELECT seq FROM readings JOIN samples s ON s.id = sample GROUP BY s.id HAVING count(*) = ?"
        return sorted(seq for (seq,) in db.execute(query, (zones,)))


def bare_seconds(port: int, packets: list[bytes]) -> Seconds:
    """Up to the last message."""
    with running(bare, port, len(packets)) as (pipe, spent), closing(Node(port)) as node:
        began = time.monotonic()
        node.send(b"".join(packets))
        spent = answer(pipe) - spent
        return time.monotonic() - began, spent, spent


def gateway_seconds(port: int, packets: list[bytes], zones: int, window: int) -> Seconds:
    """Up to the last ack. The database is checked afterwards."""
    with tempfile.TemporaryDirectory() as folder:
        with running(serve, port, zones, folder) as (pipe, spent), closing(Node(port)) as node:
            began = time.monotonic()
            node.deliver(packets, len(packets), window)
            waited = time.monotonic() - began
            pipe.send(True)
            seconds = waited, answer(pipe) - spent, answer(pipe) - spent
        if stored(folder, zones) != list(range(len(packets))):
            sys.exit("Not every acknowledged sample was stored exactly once")
    return seconds


def lost_to_kills(port: int, packets: list[bytes], zones: int) -> int:
    """How many samples were acknowledged and missing after a kill, or not stored exactly once in the end."""
    lost: set[int] = set()
    with tempfile.TemporaryDirectory() as folder, closing(Node(port)) as node:
        for life in range(1, KILLS + 2):
            with running(serve, port, zones, folder):
                node.deliver(packets, len(packets) * life // (KILLS + 1))
                time.sleep(random.Random(life).uniform(0, 0.03))
            try:
                while True:
                    node.listen(0.2)
            except TimeoutError:
                lost |= node.acknowledged - set(found := stored(folder, zones))
    return len(lost) + abs(len(found) - len(packets))


def main() -> int:
    """Take the subscribers in turn, and print the medians."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--zones", type=int, nargs="+", default=[1, 4, 12], help="in each sample")
    parser.add_argument("--count", type=int, default=20_000, help="samples in each run")
    parser.add_argument("--window", type=int, default=WINDOW, help="samples unacknowledged at once")
    parser.add_argument("--rounds", type=int, default=5)
    options, met = parser.parse_args(), []
    settings = "allow_anonymous true\nmax_queued_messages 0"
    with tempfile.TemporaryDirectory() as folder, mosquitto(folder, settings=settings) as port:
        for zones in options.zones:
            packets = backlog(zones, options.count)
            runs = {
                "bare paho": partial(bare_seconds, port, packets),
                "gateway": partial(gateway_seconds, port, packets, zones, options.window),
            }
            rounds = [[run() for run in runs.values()] for _ in range(options.rounds)]
            rates = options.count / np.median(rounds, axis=0)
            for name, (by_clock, by_cpu, _) in zip(runs, rates, strict=True):
                print(f"{zones:2} zones, {name:9} {by_clock:7,.0f} a second, {by_cpu:7,.0f} a second of CPU")
            print(f"{zones:2} zones, gateway with its fault detectors caught up {rates[-1, 2]:7,.0f} a second of CPU")
            share = rates[-1, 0] / rates[0, 0]
            met.append(judge(f"Ingestion of {zones}-zone samples, share of bare paho's rate", share, least=0.5))
        lost = lost_to_kills(port, backlog(4, options.count), 4)
        met.append(judge(f"Samples lost or doubled in {KILLS} kills", lost, most=0))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
