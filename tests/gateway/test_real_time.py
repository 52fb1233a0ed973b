"""`ondol serve` as a process on the real clock, with a node. Only what it reads of the computer's clock is played."""

import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import pytest

from gateway.fake_node import SITE, FakeNode, report
from ondol_gateway.mqtt.credentials import node_login
from ondol_gateway.site import parse_site
from ondol_gateway.store import audit
from ondol_gateway.store.database import FILE_NAME, Database, read_only
from support import free_port, wait_until
from web_servers import HTTP

pytestmark = pytest.mark.peers

# The computer has just started. Its clock is off by `error` seconds, until the file `synchronised` exists.
ONDOL = """
import functools, os, time
from ondol.main import main
from ondol_gateway.nodes.clock import ClockReading
from ondol_gateway.service import serving

def read(began=time.monotonic()):
    synchronised = os.path.exists("synchronised")
    return ClockReading(time.time() + (0 if synchronised else {error}), time.monotonic() - began, synchronised)

serving.serve = functools.partial(serving.serve, read_clock=read)
main()
"""


@contextmanager
def serving(folder, error=0):
    """Yields a node, and a function that gets a path under /api/. The log is in `log` once it has ended."""
    port = free_port()
    (folder / "site.toml").write_text(f"{SITE}\n[broker]\nport = {port}\n")
    login = node_login(parse_site(SITE), folder / "ondol-data", "node1")
    command = [sys.executable, "-c", ONDOL.format(error=error), "serve", "site.toml", "--port", "0"]
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        try:
            address = process.stdout.readline().split()[-1]
            with closing(FakeNode(port, login)) as node:
                yield node, lambda path: HTTP.get(f"{address}api/{path}").json()
            process.send_signal(signal.SIGTERM)
            assert process.wait(30) == 0
        finally:
            process.kill()


def next_message(node, wanted):
    while (got := node.inbox.get(timeout=30))[0] != wanted:
        pass
    return got[1]


def greet(node, uptime):
    node.publish("hello", {"uptime": uptime, "time": int(time.time()), "firmware": "1", "held": {}})
    return next_message(node, "time")["time"]


def test_a_restart_six_hours_behind_spoils_no_history_and_recovers_with_the_time_service(tmp_path):
    now = int(time.time())
    with serving(tmp_path) as (node, _):
        greet(node, 9000)
        node.publish("sample", report(now - 7200, seq=1, uptime=1800))
        next_message(node, "ack")
    with serving(tmp_path, -6 * 3600) as (node, get):
        assert "not yet known" in get("health")["clock_problem"]
        assert now <= greet(node, 9000) + 1 <= time.time() + 1
        node.publish("sample", report(now, seq=2, uptime=9000))
        next_message(node, "ack")
        assert "minutes behind" in get("health")["clock_problem"]
        (tmp_path / "synchronised").touch()
        wait_until(lambda: get("health")["clock_problem"] is None)
    with read_only(tmp_path / "ondol-data" / FILE_NAME) as db:
        assert audit.sample_times(db, "node1") == {("7", 1): now - 7200, ("7", 2): now}
    assert (tmp_path / "log").read_text().count("clock is right again") == 1


def test_a_hot_supply_is_reported_from_a_damaged_database(tmp_path):
    with closing(Database(tmp_path / "ondol-data", durable=False)) as database:
        offset, size = audit.sample_index_page(database.writer)
    with database.path.open("r+b") as file:
        file.seek(offset)
        file.write(b"\xa5" * size)
    with serving(tmp_path) as (node, get):
        now = greet(node, 9000)
        node.publish("sample", report(now, seq=1, uptime=9000))
        wait_until(lambda: get("health")["storage_problem"])
        node.publish("live", report(now + 1, uptime=9001, span=0, supply=70.0, alarms=["supply_too_hot"]))
        wait_until(lambda: "supply_too_hot" in [finding["code"] for finding in get("findings")])
