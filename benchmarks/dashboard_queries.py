"""Each query of the pages, with twelve zones and ten years stored, beside the same query with one year.

Also the gateway's peak memory, and a year's disk. Needs about 1 GB of temporary disk. Exits with status 1 on a miss.
On a busy machine the clock's ratio for a query of a few milliseconds is mostly the wait for a core.
"""

import json
import multiprocessing
import sys
import tempfile
import time
from contextlib import ExitStack

import httpx
import numpy as np
from homes import plain_site
from targets import judge, peak_megabytes

from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.service.app import create_app
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.service.serving import WebServer
from ondol_gateway.store.models import add_model

DAY = 86400
NOW = 1_768_478_400
SITE = plain_site(12)
QUERIES = [
    *("site", "zones", "findings", "findings/cleared", "findings/1/evidence", "checks", "nodes", "sensors", "sources"),
    *("models?zone=room5&limit=5", "forecast?zone=room5"),
    *(f"energy?days={days}" for days in (7, 30, 365)),
    *(f"history?zone=room5&start={NOW - days * DAY}" for days in (1, 7, 14, 30, 365)),
]
WHOLE_HISTORY = f"history?zone=room5&start={NOW - 3650 * DAY}"


def fill(gateway: Gateway, years: int) -> None:
    """A sample every five minutes, a finding a day and a model a week for each zone."""
    db, start = gateway.home.database.writer, NOW - years * 365 * DAY
    with db:
        db.executemany("INSERT INTO zones (name) VALUES (?)", [(zone,) for zone in SITE.zones])
        db.execute("INSERT INTO boots VALUES (1, 'node1', '1', ?)", (start,))
        db.executemany(
            "INSERT INTO samples (boot, seq, time, span, outdoor, supply, flow, pump, alarms, lost)"
            " VALUES (1, ?1, ?1, 300, ?1 / 86400 % 17 * 100, 3300, 800, 1000, 0, 0)",
            ((moment,) for moment in range(start + 300, NOW + 1, 300)),
        )
        # The year whose size is measured is stored in order of arrival, which leaves pages part empty.
        order = "s.id, z.id" if years == 1 else "z.id, s.id"
        db.execute(
            "INSERT INTO readings SELECT z.id, s.time, s.id, 2090 + s.id % 23, 2600, 2800 + s.id % 90, 2400, 2100,"
            f" 400, 380, 400 - s.outdoor / 6, 1, 0, 0 FROM zones z CROSS JOIN samples s ORDER BY {order}"
        )
        db.executemany(
            "INSERT INTO findings (code, zone, raised, stated, cleared, severity, message, evidence, clear_after)"
            " VALUES ('too_cold', 'room5', ?1, ?1, ?1 + 7200, 'warning', 'Too cold.', ?2, 0)",
            (
                (moment, json.dumps({"since": moment, "zones": ["room5"], "roles": ["air", "valve"]}))
                for moment in range(start + DAY, NOW, DAY)
            ),
        )
    for zone, keeper in gateway.models.items():
        for moment in range(start, NOW - 7 * DAY, 7 * DAY):
            add_model(db, zone, keeper.basis, moment, keeper.model.to_json(), origin="calibration", adopted=True)
        keeper.pin(None)
    gateway.home.now = NOW


def make_totals(gateway: Gateway) -> None:
    """From the samples, as the gateway does after a change to a zone."""
    began = time.process_time()
    while gateway.update_totals():
        pass
    print(f"One year's totals were made in {time.process_time() - began:.0f} s of CPU", flush=True)


def repeat_totals(gateway: Gateway, one_year: Gateway, years: int) -> None:
    """Give each year a copy of one year's totals, which is as much to search and far quicker to make."""
    db = gateway.home.database.writer
    db.execute("ATTACH ? AS year", (str(one_year.database.path),))
    with db:
        for table in ("hours", "days"):
            rest = ", ".join(column[1] for column in db.execute(f"PRAGMA table_info({table})").fetchall()[2:])
            for back in range(years):
                query = f"INSERT OR IGNORE INTO main.{table} SELECT zone, start - ?, {rest} FROM year.{table}"
                db.execute(query, (back * 365 * DAY,))
        db.execute(
            "UPDATE main.rolled_up SET sample = (SELECT max(id) FROM main.samples),"
            " (basis, pricing) = (SELECT basis, pricing FROM year.rolled_up)"
        )
    db.execute("DETACH year")


def measure(client: httpx.Client, query: str) -> tuple[float, float]:
    """Milliseconds on the clock, and of the CPU for server and client together."""
    began = time.process_time()
    waited = client.get(query).raise_for_status().elapsed.total_seconds()
    return 1000 * waited, 1000 * (time.process_time() - began)


def peak_memory(folder: str, port: int) -> float:
    """Megabytes of a gateway that replays its history, calibrates every zone, plans, and answers every query."""
    gateway = Gateway(SITE, folder, host="127.0.0.1", port=port, background_jobs=False)
    count = "SELECT count(*) FROM models WHERE origin = 'calibration'"
    (before,) = gateway.home.database.writer.execute(count).fetchone()
    gateway.start()
    prices = [0.2 + 0.2 * (hour % 24 > 16) for hour in range(48)]
    gateway.set_weather(NOW, 0, {"start": NOW, "step": 3600, "outdoor": [2] * 48, "solar": [0] * 48, "price": prices})
    gateway.process(NOW)
    (after,) = gateway.home.database.writer.execute(count).fetchone()
    if after - before != len(SITE.zones) or gateway.planner.current() is None:
        raise RuntimeError(f"{after - before} zones were calibrated, or no plan was made")
    server = WebServer(create_app(gateway), "127.0.0.1", 0)
    with server, httpx.Client(base_url=f"{server.address}api/", trust_env=False, timeout=60) as client:
        for query in [*QUERIES, WHOLE_HISTORY]:
            measure(client, query)
    gateway.stop()
    return peak_megabytes()


def database_megabytes(gateway: Gateway) -> float:
    """With what is still in the write-ahead log."""
    query = "SELECT page_count * page_size / 1e6 FROM pragma_page_count, pragma_page_size"
    return gateway.home.database.writer.execute(query).fetchone()[0]


def main() -> int:
    """Print the median of each query, taking the two homes in turn."""
    with ExitStack() as stack:
        broker, clients, gateways = stack.enter_context(EmbeddedBroker()), [], []
        for years in (1, 10):
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            gateway = Gateway(SITE, folder, host="127.0.0.1", port=broker.port, background_jobs=False)
            stack.callback(gateway.stop)
            fill(gateway, years)
            gateways.append(gateway)
            if years == 1:
                make_totals(gateway)
            else:
                repeat_totals(gateway, gateways[0], years)
            server = stack.enter_context(WebServer(create_app(gateway), "127.0.0.1", 0))
            clients.append(stack.enter_context(httpx.Client(base_url=f"{server.address}api/", trust_env=False)))

        print("| Query | One year, ms | Ten years, ms | CPU ratio | One year, CPU ms | Ten years, CPU ms |")
        slowest = steepest = 0.0
        for query in QUERIES:
            rounds = [[measure(client, query) for client in clients] for _ in range(21)]
            (one, one_cpu), (ten, ten_cpu) = np.median(rounds, axis=0)
            print(f"| `{query}` | {one:.1f} | {ten:.1f} | {ten_cpu / one_cpu:.2f} | {one_cpu:.1f} | {ten_cpu:.1f} |")
            slowest, steepest = max(slowest, ten), max(steepest, ten_cpu / one_cpu)
        whole, cpu = measure(clients[1], WHOLE_HISTORY)
        print(f"A room's whole ten years: {whole:.0f} ms, {cpu:.0f} ms of CPU")
        year = database_megabytes(gateways[0])
        gateways[1].stop()
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            memory = pool.apply(peak_memory, (folder, broker.port))
    met = [
        judge("Slowest query with ten years, ms", slowest, most=200),
        judge("Ten years against one, worst ratio of CPU time", steepest, most=2),
        judge("The gateway's peak memory, MB", memory, most=250),
        judge("The database's growth in a year, MB", year, most=300),
    ]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
