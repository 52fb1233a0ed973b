"""``ondol demo``: a simulated home behind the real firmware, gateway and pages."""

import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from importlib.resources import files
from pathlib import Path

import ondol_dashboards.web
from ondol_gateway.service.app import create_app
from ondol_gateway.service.serving import WebServer
from ondol_gateway.site import parse_site
from ondol_hil.bench import LOOPBACK, Bench
from ondol_hil.house import House
from ondol_hil.house.services import TIME_OF_USE
from ondol_hil.interpreter import Interpreter
from ondol_hil.readings import STEP_S, Message
from ondol_hil.weather import generated, read_epw
from ondol_node.control.sensors import POWER_ON_VALUE

SEED = 1
LIVE_FROM = int(datetime(2025, 1, 16, 8, tzinfo=UTC).timestamp())  # a winter morning, where the history ends
HOUR_S = 3600
# What goes wrong. The gateway is told none of it, and has to find it in the readings.
SEIZED_ZONE, SEIZED_FROM = "bathroom", LIVE_FROM - 20 * HOUR_S
GLITCHING_ZONE, GLITCH_EVERY_MIN = "bedroom", 47  # its floor probe
DROPOUTS = (  # zone, sensor, from, until
    ("bedroom", "air", LIVE_FROM - 30 * HOUR_S, LIVE_FROM - 27 * HOUR_S),
    ("office", "return", LIVE_FROM - 2 * HOUR_S, LIVE_FROM + 12 * HOUR_S),
)


class _WithFaults:
    """A house in which a valve seizes shut, a probe keeps resetting, and two sensors fall silent for a while."""

    def __init__(self, plant: House) -> None:
        self._plant = plant

    def read(self) -> Message | None:
        if (reading := self._plant.read()) is None:
            return None
        time, zones = reading["time"], reading["zones"]
        if time >= SEIZED_FROM:
            self._plant.stick_valve(SEIZED_ZONE, 0.0)
        if time >= LIVE_FROM - 12 * HOUR_S and time // 60 % GLITCH_EVERY_MIN == 0:
            zones[GLITCHING_ZONE]["floor"] = POWER_ON_VALUE
        for zone, sensor, start, end in DROPOUTS:
            if start <= time < end:
                zones[zone][sensor] = None
        return reading

    def command(self, command: Message, /) -> None:
        self._plant.command(command)

    def close(self) -> None:
        self._plant.close()


def run_demo(
    *,
    port: int,
    weather_file: Path | None,
    history_days: float,
    speed: float,
    interpreter: Interpreter,
    progress: Callable[[float], None],
    announce: Callable[[str], None],
) -> None:
    """Run ``history_days`` at once, announce the address, then go on for ever at ``speed`` minutes a second."""
    site = parse_site(files("ondol_hil").joinpath("demo.toml").read_text(encoding="utf-8"), "demo.toml")
    weather = read_epw(weather_file) if weather_file else generated(site, SEED)
    history_steps = max(round(history_days * 86400 / STEP_S), 1)
    with ExitStack() as stack:
        house = House(site, weather, LIVE_FROM - history_steps * STEP_S, None, SEED, prices=TIME_OF_USE)
        plant = stack.enter_context(closing(_WithFaults(house)))
        bench = stack.enter_context(Bench(site, plant, interpreter=interpreter, live_s=STEP_S))
        bench.step()  # gives the gateway a time
        app = create_app(bench.gateway)
        ondol_dashboards.web.mount(app)
        server = stack.enter_context(WebServer(app, LOOPBACK, port))
        while bench.steps < history_steps and bench.step():
            if bench.steps % 60 == 0:
                progress(bench.steps * STEP_S / 86400)
        announce(server.address)
        due = time.monotonic()
        while bench.step():
            due = max(due + 1 / speed, time.monotonic())  # no racing to catch up after a stall
            time.sleep(max(due - time.monotonic(), 0))
