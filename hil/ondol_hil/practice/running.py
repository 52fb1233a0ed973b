"""The practice home behind the real firmware, gateway and pages, on a clock that hurries through the long tests."""

import queue
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import ondol_dashboards.web
from ondol_gateway.service.serving import WebServer
from ondol_gateway.site import example_site, load_site
from ondol_hil.bench import LOOPBACK, Bench
from ondol_hil.interpreter import Interpreter
from ondol_hil.practice.hands import HELP, carry_out, drawings
from ondol_hil.practice.home import PracticeHome
from ondol_hil.readings import STEP_S
from ondol_hil.weather import WeatherYear

HURRIED = ("balance", "loops", "heating", "drying", "step_test")  # the steps that run without the installer
NAP_S = 0.05
NETWORK = """
# For `ondol node install --dry-run`. The simulated node uses a private broker on loopback instead.
[broker]
host = "0.0.0.0"

[wifi]
ssid = "Practice"
password = ""
broker_host = "192.168.1.10"
"""


class Practice:
    """A running practice home. `site_file` began empty, and its data folder is where the commands look for it."""

    def __init__(self, home: PracticeHome, bench: Bench, site_file: Path, address: str) -> None:
        self.home, self.bench, self.site_file, self.address = home, bench, site_file, address
        self._stepped = time.monotonic()

    def step_if_due(self, speed: float) -> None:
        """Simulate a minute if one is due at `speed` minutes a second, or else wait a moment."""
        gateway = self.bench.gateway
        with gateway.home.lock:
            hurried = any(gateway.commissioning.step(name).state == "running" for name in HURRIED)
        if hurried or gateway.site_updates.reload_wanted or time.monotonic() - self._stepped >= 1 / speed:
            self._stepped = time.monotonic()
            self.home.connect(gateway.site_updates.require_editor().site)
            self.bench.step()
        else:
            time.sleep(min(NAP_S, 1 / speed))


@contextmanager
def practice(
    port: int, interpreter: Interpreter | None = None, weather: WeatherYear | None = None
) -> Iterator[Practice]:
    """Serve an empty site in a temporary folder, in front of the practice home."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ondol-practice-")))
        site_file = folder / "site.toml"
        site_file.write_text(example_site(empty=True) + NETWORK, encoding="utf-8")
        home = stack.enter_context(closing(PracticeHome(weather)))
        site, data_dir = load_site(site_file), folder / "ondol-data"
        bench = Bench(site, home, interpreter=interpreter, live_s=STEP_S, site_file=site_file, data_dir=data_dir)
        stack.enter_context(bench).step()  # gives the gateway a time
        server = stack.enter_context(WebServer(bench.home.app(ondol_dashboards.web.mount), LOOPBACK, port))
        yield Practice(home, bench, site_file, server.address)


def run_practice(
    *, port: int, weather: WeatherYear | None, speed: float, interpreter: Interpreter, say: Callable[[str], None]
) -> None:
    """Print the drawings and the address, and then carry out the lines of standard input, for ever."""
    typed = queue.SimpleQueue[str]()
    with practice(port, interpreter, weather) as running:
        say(f"{drawings(running.home)}\n\n{HELP}\n")
        say(f"The site file, for `ondol commission`, is {running.site_file}")
        say(f"The practice home is at {running.address}#/commissioning\nPress Ctrl-C to stop. Nothing is kept.")
        threading.Thread(target=_read_lines, args=(typed.put,), name="keyboard", daemon=True).start()
        while True:
            running.step_if_due(speed)
            if not typed.empty():
                say(carry_out(running.home, typed.get()))


def _read_lines(take: Callable[[str], None]) -> None:
    """Unbuffered, since Python aborts at its exit if a thread still holds the lock of `sys.stdin`."""
    with suppress(OSError), open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as keyboard:
        while line := keyboard.readline(1000):
            if line.strip():
                take(line.decode(errors="replace"))
