"""Restarts `ondol serve` on a disk that is really full. test_salvage.py runs this in a mount namespace."""

import json
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

DATA = Path("disk/data")


def command(name):
    return [Path(sys.executable).with_name("ondol"), name, "site.toml", "--data", DATA]


def fill():
    with suppress(OSError), Path("disk/filler").open("ab", buffering=0) as file:
        while True:
            file.write(bytes(4096))
    assert shutil.disk_usage("disk").free == 0


def serve_once():
    with subprocess.Popen(command("serve"), stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().split()[-1]
            zones = json.load(build_opener(ProxyHandler({})).open(f"{address}api/zones"))
            assert zones[0]["air"] == 20.6, zones
        finally:
            process.terminate()
    assert process.returncode == 0


def doctor_names_the_disk():
    said = subprocess.run([*command("doctor"), "--json"], capture_output=True, check=False).stdout
    states = {check["code"]: check["state"] for check in json.loads(said)["checks"]}
    assert states["disk_full"] == "problem", states
    assert not any(word in said for word in (b"database_damaged", b"restore", b"salvage")), said


subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "none", "disk"], check=True)
shutil.copytree("ondol-data", DATA)
(DATA / "accounts.sqlite").unlink()
serve_once()
for _ in range(2):
    fill()
    serve_once()

for spare in ("reserve", "ondol.sqlite-shm"):  # as in a folder that the release left
    (DATA / spare).unlink(missing_ok=True)
fill()
refused = subprocess.run(command("serve"), capture_output=True, text=True, timeout=60, check=False)
assert refused.returncode == 2, refused.stderr
assert "disk is full" in refused.stderr, refused.stderr
doctor_names_the_disk()
Path("disk/filler").unlink()
serve_once()
