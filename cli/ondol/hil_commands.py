"""``ondol demo`` and ``ondol hil``."""

import sys
import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ondol import hil_support as support
from ondol.arguments import SiteFile
from ondol.campaign_command import campaign
from ondol.compare_command import compare
from ondol_models.errors import InputError

if TYPE_CHECKING:
    from ondol_hil.run import Summary

DEFAULT_DAYS = 7.0
DEMO_PORT = 8080
HISTORY_DAYS = 3.0
PRACTICE_SPEED = 0.25  # leaves time to warm a probe before the search for it ends
MAX_DAYS = 3660


def register(app: typer.Typer) -> None:
    """Add the commands."""
    hil = typer.Typer(help="Run the firmware and the gateway against a simulated house.", no_args_is_help=True)
    hil.command("run")(run)
    hil.command("compare")(compare)
    hil.command("campaign")(campaign)
    app.command()(demo)
    app.add_typer(hil, name="hil")


def demo(
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help=f"Of the page. Default: {DEMO_PORT}, or else a free one.")
    ] = None,
    weather: support.Weather = None,
    history_days: Annotated[
        float | None, typer.Option(help=f"Days to simulate before the page goes live. Default: {HISTORY_DAYS:g}.")
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(help=f"Simulated minutes per second after that. Default: 1, or {PRACTICE_SPEED} to commission."),
    ] = None,
    commissioning: Annotated[
        bool, typer.Option("--commissioning", help="A home to practise on: an empty site, and faults to find.")
    ] = False,
) -> None:
    """Run a simulated home with the real firmware, gateway and pages, until interrupted."""
    support.check_range("--history-days", history_days, 0, 365)
    support.check_range("--speed", speed, 0.01, 10_000)
    if commissioning:
        if history_days is not None:
            raise InputError("--history-days cannot go with --commissioning, whose home has no history yet")
        _run_practice(_demo_port() if port is None else port, weather, speed or PRACTICE_SPEED)
        return
    history_days = HISTORY_DAYS if history_days is None else history_days
    with support.stoppable("The demo has stopped.", status=0), support.progress(history_days) as progress:
        from ondol_hil.demo import run_demo

        interpreter = support.interpreter()
        print(f"Simulating {history_days:g} days of history, firmware on {interpreter.name} ...", file=sys.stderr)

        def announce(address: str) -> None:
            support.erase_progress()
            print(f"The demo home is at {address}\nPress Ctrl-C to stop.", flush=True)

        run_demo(
            port=_demo_port() if port is None else port,
            weather_file=weather,
            history_days=history_days,
            speed=speed or 1.0,
            interpreter=interpreter,
            progress=progress,
            announce=announce,
        )


def _run_practice(port: int, weather: Path | None, speed: float) -> None:
    with support.stoppable("The demo has stopped.", status=0):
        from ondol_hil.practice.running import run_practice
        from ondol_hil.weather import read_epw

        run_practice(
            port=port,
            weather=read_epw(weather) if weather else None,
            speed=speed,
            interpreter=support.interpreter(),
            say=lambda text: print(text, flush=True),
        )


def run(
    site_file: SiteFile,
    plant: Annotated[
        str | None, typer.Option(metavar="COMMAND", help="A simulator on the plant port. Default: the built-in house.")
    ] = None,
    days: Annotated[
        float | None, typer.Option(help=f"Days to simulate. Default: {DEFAULT_DAYS:g}, or until --plant ends.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Gets log.csv and findings.json.")] = Path("ondol-run"),
    stop_gateway_after: Annotated[
        float | None, typer.Option(metavar="DAYS", help="Stop the gateway and its broker then; the nodes go on.")
    ] = None,
    seed: support.Seed = 1,
    weather: support.Weather = None,
    start: support.Start = None,
    sensors: support.Sensors = None,
    broker: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="An outside broker. Default: a private, embedded one.")
    ] = None,
    plant_timeout: Annotated[float, typer.Option(metavar="SECONDS", help="Of silence from --plant.")] = 60.0,
    serial: Annotated[
        list[str] | None,
        typer.Option(metavar="[NODE=]PORT", help="Run a node on this installed board. Its relays stay off meanwhile."),
    ] = None,
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Faults, changes and expectations. Status 1 if one fails.")
    ] = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Gets the results as JUnit XML.")] = None,
) -> None:
    """Run firmware, broker and gateway in closed loop with a plant, as fast as they go."""
    support.check_range("--days", days, 0.001, MAX_DAYS)
    support.check_range("--stop-gateway-after", stop_gateway_after, 0, MAX_DAYS)
    support.check_range("--plant-timeout", plant_timeout, 0.1, 86400)
    if plant is not None and (weather or start or sensors is not None):
        raise InputError(
            "--weather, --start and --sensors are for the built-in house: with --plant, the plant owns them"
        )
    address, start_time = None if broker is None else _address(broker), support.start_time(start)
    if scenario and days is not None:
        raise InputError("--days cannot go with --scenario, which has a duration of its own")
    if junit and junit.resolve() in [path.resolve() for path in (site_file, scenario, weather) if path]:
        raise InputError(f"--junit would overwrite {junit}")
    if plant is None and days is None and scenario is None:
        days = DEFAULT_DAYS
    with support.stoppable("ondol: the run was interrupted", status=None):
        from ondol_gateway.site import load_site
        from ondol_hil import run as runner
        from ondol_hil.house import House
        from ondol_hil.plants import Plant, PortPlant, TimeLimitedPlant
        from ondol_hil.scenarios import load_scenario
        from ondol_hil.serial_node import ports_by_node
        from ondol_hil.weather import generated, read_epw

        site, interpreter, began = load_site(site_file, needs_zones=True), support.interpreter(), time.monotonic()
        script, ports = load_scenario(scenario, site) if scenario else None, ports_by_node(serial or (), site)
        house: Plant
        if plant is None:
            climate = read_epw(weather) if weather else generated(site, seed)
            house = House(site, climate, start_time, None, seed, sensors=support.fitted(sensors))
        else:
            house = PortPlant(plant, list(site.zones), plant_timeout)
        with closing(house), support.progress(script.duration / 86400 if script else days) as progress:
            summary = runner.run(
                site,
                house if days is None else TimeLimitedPlant(house, days),
                out,
                stop_gateway_after=stop_gateway_after,
                broker=address,
                interpreter=interpreter,
                ports=ports,
                scenario=script,
                junit=junit,
                progress=progress,
            )
    hosts = " and ".join(dict.fromkeys(ports.get(node, interpreter.name) for node in site.node_zones()))
    print(f"Simulated {summary.days:.2f} days in {time.monotonic() - began:.0f} s, firmware on {hosts}.")
    _print_summary(summary)
    print(f"Wrote {out / 'log.csv'} and {out / 'findings.json'}.")
    for outcome in summary.outcomes:
        print(f"FAILED {outcome.name}: {outcome.failure}" if outcome.failure else f"ok     {outcome.name}")
    if failed := sum(bool(outcome.failure) for outcome in summary.outcomes):
        print(f"ondol: {failed} of {len(summary.outcomes)} expectations failed", file=sys.stderr)
        raise typer.Exit(1)


def _print_summary(summary: "Summary") -> None:
    width = max(len(name) for name in ["room", *summary.zones])
    print(f"{'room':{width}}  mean air  mean setpoint  heat (estimated)")
    for name, zone in summary.zones.items():
        air, setpoint = (
            f"{total / zone.samples:.1f} C" if zone.samples else "-" for total in (zone.air_sum, zone.setpoint_sum)
        )
        print(f"{name:{width}}  {air:>8}  {setpoint:>13}  {zone.heat_kwh:12.1f} kWh")
    found = dict.fromkeys(f"{each['code']} ({each['zone'] or 'home'})" for each in summary.findings)
    print(f"Findings: {', '.join(found) or 'none'}.")
    if summary.lost_messages:
        print(f"ondol: {summary.lost_messages} MQTT messages were lost, so the run may not repeat", file=sys.stderr)


def _address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not (host and port.isdecimal() and len(port) <= 5 and 0 < int(port) < 65536):
        raise InputError(f"--broker must be HOST:PORT, such as 127.0.0.1:1883, not {text!r}")
    return host.strip("[]"), int(port)


def _demo_port() -> int:
    import socket

    try:
        socket.create_server(("127.0.0.1", DEMO_PORT)).close()
    except OSError:
        return 0
    return DEMO_PORT
