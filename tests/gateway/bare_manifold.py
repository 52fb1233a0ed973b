"""The real firmware and gateway on an empty site, with readings that the test sets."""

from contextlib import contextmanager

import ondol_dashboards.web
from ondol_gateway.service.serving import WebServer
from ondol_gateway.site import example_site, load_site
from ondol_hil.bench import LOOPBACK, Bench

FIRST, SECOND = "28ff641e0f000034", "282add1e0300001c"
SECRET = "correct horse"


class Manifold:
    def __init__(self):
        self.time, self.supply, self.probes, self.commanded = 1737000000, 30.0, {FIRST: 19.0, SECOND: 19.0}, {}

    def read(self):
        self.time += 60
        supply = self.supply + self.time // 60 % 2 / 16
        zones = {"bath": {"air": 22.5}}
        return {"time": self.time, "outdoor": 12.0, "supply": supply, "zones": zones, "probes": dict(self.probes)}

    def command(self, command):
        self.commanded = command


@contextmanager
def bare_manifold(folder):
    path = folder / "site.toml"
    path.write_text(f'{example_site(empty=True)}\n[wifi]  # ours\nssid = "Home"\npassword = "{SECRET}"\n', "utf-8")
    plant = Manifold()
    with (
        Bench(load_site(path), plant, site_file=path, live_s=60) as bench,
        WebServer(bench.home.app(ondol_dashboards.web.mount), LOOPBACK, 0) as server,
    ):
        bench.plant, bench.path, bench.address = plant, path, server.address
        bench.run = lambda minutes: [bench.step() for _ in range(minutes)]
        bench.run(1)
        yield bench
