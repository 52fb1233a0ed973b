"""The installed image as a board would run it: 32-bit MicroPython, a board's heap, and computing 200 times as slow.

Usage: python benchmarks/board.py [week | psram | serve]... The status is 1 after a missed target.
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from urllib.request import Request, urlopen

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from targets import judge

from firmware.slow_board.home import PSRAM_HEAP, SMALL_HEAP, Home, install, site_text
from firmware.slow_board.trial import trial
from support import free_port, listening, wait_until

MOST_IN_USE = 90_000


def timely(home: Home) -> list[bool]:
    """The verdicts on the longest waits."""
    print(f"      longest turn of the main loop, which the mixer waits for: {home.worst['loop'] / 1000:.2f} s")
    return [
        judge("latest end of a step, s", home.worst["step"] / 1000, most=2),
        judge("longest that the socket was not used, s", home.worst["link"] / 1000, most=2),
    ]


def week(rooms: int, heap: int) -> list[bool]:
    """Seven days against a scripted gateway, with model updates, a screed programme and three days of outage."""
    print(f"{rooms} rooms for 7 days in {heap:,} bytes")
    with trial(rooms, heap) as run:
        run.week()
    home, gateway, used = run.home, run.gateway, sorted(run.home.used)
    print(
        f"      {home.steps} steps, {len(gateway.samples)} samples; alarms: {run.alarms()}; console: {home.console!r}"
    )
    print(f"      bytes in use at rest: {used[0]:,} to {used[-1]:,}, median {used[len(used) // 2]:,}")
    return [
        *timely(home),
        heap > SMALL_HEAP or judge("most bytes in use at rest", used[-1], most=MOST_IN_USE),
        judge(
            "alarms, refusals and lost documents", len([*run.alarms(), *gateway.refusals, *gateway.unanswered]), most=0
        ),
        judge("history missing at the end, s", run.unrecorded_s(), most=600),
    ]


def serve(minutes: int = 10) -> list[bool]:
    """Eight rooms in real time against `ondol serve`, with a change of setpoint every minute."""
    print(f"8 rooms for {minutes} real minutes against ondol serve")
    broker_port, web_port = free_port(), free_port()
    with tempfile.TemporaryDirectory() as name:
        folder, api = Path(name), f"http://127.0.0.1:{web_port}/api"
        install(8, broker_port, folder, time.time())
        (folder / "site.toml").write_text(site_text(8, broker_port))
        ondol = [
            Path(sys.executable).with_name("ondol"),
            "serve",
            "site.toml",
            "--data",
            "data",
            "--port",
            str(web_port),
        ]
        with subprocess.Popen(ondol, cwd=folder) as gateway:
            try:
                wait_until(lambda: listening(web_port), 60)
                with closing(Home(folder / "flash", 8, SMALL_HEAP, real_time=True)) as home:
                    for minute in range(minutes + 1):
                        while home.now_ms < 60_000 * minute:
                            home.advance(weigh=True)
                        if minute < minutes - 1:
                            change_setpoint(api, minute % 8 + 1, 21 + minute / 10)
                    zones, findings = (json.load(urlopen(f"{api}/{route}")) for route in ("zones", "findings"))
                    node = json.load(urlopen(f"{api}/nodes"))[0]
            finally:
                gateway.terminate()
    print(f"      {home.steps} steps; findings: {[finding['code'] for finding in findings]}; console: {home.console!r}")
    print(f"      node: {node}")
    return [
        *timely(home),
        judge("most bytes in use at rest", max(home.used), most=MOST_IN_USE),
        judge("rooms with a reading", sum(zone["air"] is not None for zone in zones), least=8),
        judge("documents pending or refused", len([*node["pending"], *node["refused"]]), most=0),
        judge("low_memory findings", sum(finding["code"] == "low_memory" for finding in findings), most=0),
    ]


def change_setpoint(api: str, room: int, celsius: float) -> None:
    """As the dashboard does it."""
    body, headers = (
        json.dumps({"zone": f"Bedroom number {room}", "setpoint": celsius}).encode(),
        {"Content-Type": "application/json"},
    )
    urlopen(Request(f"{api}/zones/setpoint", body, headers, method="PUT")).close()


RUNS = {"week": lambda: week(8, SMALL_HEAP), "psram": lambda: week(12, PSRAM_HEAP), "serve": serve}

if __name__ == "__main__":
    verdicts = [met for name in sys.argv[1:] or RUNS for met in RUNS[name]()]
    sys.exit(not all(verdicts))
