"""The released firmware, from the history: it works with this gateway, and its flash with this firmware."""

import io
import os
import sqlite3
import subprocess
import tarfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from firmware.control import NODE, ZONE
from gateway.fake_node import SITE, START
from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.nodes.documents import Document
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.site import parse_site
from ondol_node import VERSION
from support import ROOT, free_port, require, wait_until

RELEASE = "1b129d2"
WIRING = """
[nodes.node1]
board = "kc868_a8"
pump = "relay8"
wiring.living = { valve = "relay1", air = "282add1e0300001c" }
wiring.bath = { valve = "relay2", air = "28ff641e0f000034" }
"""
PROGRAMME = {"id": 7, "zones": ["bath"], "days": [33] * 3, "tolerance": 3}
PROGRAMME |= {"max_supply": 45, "max_floor": 45, "max_air": 35, "most_days": 9}
HEATING = "demand,pump,valve/bath,valve/living"


@pytest.fixture
def released(tmp_path):
    archive = subprocess.run(["git", "archive", RELEASE, "firmware"], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        pytest.skip("needs the repository's history: git fetch --unshallow")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(tmp_path, filter="data")
    return tmp_path / "firmware"


@contextmanager
def node(firmware, folder, port, boot):
    """Yields a function that runs it for so many minutes, and gives the outputs that are on."""
    command = [require("micropython"), Path(__file__).with_name("release_rig.py"), str(port), str(boot)]
    environment = os.environ | {"MICROPYPATH": str(firmware)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder, env=environment, **pipes) as process:

        def run(minutes):
            print(minutes, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        yield run


@contextmanager
def gateway_on(port, folder, text=SITE + WIRING):
    with EmbeddedBroker(port=port):
        gateway = Gateway(parse_site(text), folder / "gateway", host="127.0.0.1", port=port, background_jobs=False)
        gateway.start()
        try:
            yield gateway
        finally:
            gateway.stop()


def converse(gateway, run, now, until):
    def turn():
        run(0)
        gateway.process(now)
        return until()

    wait_until(turn)


def stored(gateway):
    with gateway.home.database.reader() as db:
        return db.execute("SELECT count(*) FROM samples").fetchone()[0]


def test_a_released_node_works_with_this_gateway_and_is_updated_without_loss(released, tmp_path):
    port = free_port()
    with gateway_on(port, tmp_path) as gateway, node(released, tmp_path, port, 1) as run:
        session = gateway.nodes["node1"]
        session.documents.want("screed", Document.of(PROGRAMME))
        converse(gateway, run, START, lambda: session.boot and not session.documents.pending(START))
        assert (session.firmware, session.documents.refusals()) == ("0.1.0", {})
        assert run(10) == HEATING
        converse(gateway, run, START + 600, lambda: stored(gateway) == 2)
        run(120)  # which the gateway does not hear
    assert list(tmp_path.glob("data/*.seg"))

    with node(ROOT / "firmware", tmp_path, port, 2) as run:
        assert run(8) == HEATING  # from flash alone
    with gateway_on(port, tmp_path) as gateway, node(ROOT / "firmware", tmp_path, port, 3) as run:
        session = gateway.nodes["node1"]
        converse(gateway, run, START + 9000, lambda: stored(gateway) == 26 and session.programme)
        assert (session.firmware, session.programme.id) == (VERSION, 7)
        assert session.programme.held_s > 6000


def pass_minutes(gateway, run, start, minutes):
    """Returns the outputs that are on at the end."""
    for minute in range(1, minutes + 1):
        outputs = run(1)
        for _ in range(4):
            gateway.process(start + 60 * minute, expect=gateway.transport.taken + 1, timeout=0.005)
            run(0)
    return outputs


def test_a_released_node_that_is_removed_from_the_site_stops_heating(released, tmp_path):
    port = free_port()
    with node(released, tmp_path, port, 1) as run:
        with gateway_on(port, tmp_path) as gateway:
            session = gateway.nodes["node1"]
            session.documents.want("screed", Document.of(PROGRAMME))
            converse(gateway, run, START, lambda: session.boot and not session.documents.pending(START))
            assert run(10) == HEATING
        with gateway_on(port, tmp_path, SITE + WIRING.replace("node1", "node2")) as gateway:
            assert pass_minutes(gateway, run, START + 600, 20) == ""
            assert gateway.ingest.sessions()[-1].documents.refusals() == {}
    with node(released, tmp_path, port, 2) as run:
        assert run(10) == ""


@pytest.mark.parametrize("old", [True, False], ids=["released", "present"])
def test_the_present_is_heard_while_no_sample_can_be_stored(released, tmp_path, old):
    port = free_port()
    with gateway_on(port, tmp_path) as gateway, node(released if old else ROOT / "firmware", tmp_path, port, 1) as run:
        session = gateway.nodes["node1"]
        converse(gateway, run, START, lambda: session.boot and not session.documents.pending(START))
        with closing(sqlite3.connect(gateway.home.database.path)) as db:
            db.execute("CREATE TRIGGER full BEFORE INSERT ON samples BEGIN SELECT RAISE(FAIL, 'disk is full'); END")
        assert pass_minutes(gateway, run, START, 50) == HEATING
        assert stored(gateway) == 0
        assert session.report_time >= START + 42 * 60


def test_a_released_node_takes_documents_that_distrust_its_sensors(released):
    documents = [["node", NODE | {"distrust": ["outdoor"]}], ["zone/room", ZONE | {"distrust": ["air"]}]]
    program = f"""
from ondol_node.board import Board
from ondol_node.controller import Controller
controller = Controller(Board())
for key, body in {documents!r}:
    controller.apply(key, body)
print(controller._zones["room"].settings.setpoint)
"""
    environment = os.environ | {"MICROPYPATH": str(released)}
    assert subprocess.check_output([require("micropython"), "-c", program], env=environment, text=True) == "21\n"
