"""The hard week that the tests run in brief and `benchmarks/board.py` in full."""

from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from firmware.slow_board.gateway import Gateway
from firmware.slow_board.home import Home, install


@contextmanager
def trial(rooms, heap, **options):
    with TemporaryDirectory() as folder, closing(Gateway()) as gateway:
        site = install(rooms, gateway.port, Path(folder))
        with closing(Home(Path(folder, "flash"), rooms, heap, **options)) as home:
            yield Trial(site, Path(folder, "flash"), home, gateway)


class Trial:
    def __init__(self, site, flash, home, gateway):
        self.site, self.flash, self.home, self.gateway = site, flash, home, gateway

    def run(self, minutes):
        """The bytes in use are weighed at rest, five seconds before every fifth minute."""
        home = self.home
        end_ms = home.now_ms + 60_000 * minutes
        while home.now_ms < end_ms:
            home.advance(weigh=home.now_ms % 300_000 > 292_000)
            self.gateway.serve(home.now_ms)

    def online(self, hours, settings_every=24):
        """Each hour brings a forecast and a plan. New settings and models come a little later, in mid-plan."""
        self.gateway.reachable = True
        for hour in range(hours):
            self.run(3)
            self.gateway.send_forecast(self.site)
            self.run((1810 - self.gateway.time % 1800) / 60)
            if hour % settings_every == 0:
                self.gateway.send_settings(self.site)
            self.run((3600 - self.gateway.time % 3600) / 60)

    def outage(self, hours):
        self.gateway.reachable = False
        self.run(60 * hours)

    def week(self, day_hours=24):
        """Two ordinary days, then a screed programme in half the rooms, with three days of outage in it."""
        self.online(2 * day_hours)
        self.gateway.send_programme(list(self.site.zones)[len(self.site.zones) // 2 :])
        self.online(day_hours)
        self.outage(3 * day_hours)
        self.online(day_hours)

    def alarms(self):
        return {alarm for sample in self.gateway.samples.values() for alarm in sample["alarms"]}

    def unrecorded_s(self):
        return self.home.now_ms // 1000 - sum(sample["span"] for sample in self.gateway.samples.values())
