"""Prices from a CSV file, read again whenever it changes."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ondol_gateway.control.prices import Prices, Quarters
from ondol_gateway.integrations.sources import price_lists
from ondol_gateway.integrations.sources.price_feed import PriceFeed
from ondol_gateway.integrations.sources.price_lists import KEPT_BEFORE_S, PRICE_NAMES, START_NAMES
from ondol_gateway.logs.layout import find_layout
from ondol_gateway.logs.numbers import Column, parse_numbers
from ondol_gateway.logs.options import LogOptions
from ondol_gateway.logs.report import LogReport, name_list
from ondol_gateway.logs.roles import plain_name, words
from ondol_gateway.logs.table import LogTable, open_table
from ondol_gateway.logs.time_cells import numbers_hours_from_one
from ondol_gateway.logs.timed_rows import timed_rows
from ondol_gateway.logs.units import Unit
from ondol_gateway.site import Site
from ondol_models.units import DAY

MAX_BYTES = 8 * 2**20
LOOK_EVERY_S = 30

_ANY_UNIT = Unit("price", "price")  # lets cells carry a currency after the number


def read_prices(path: Path, site: Site, now: int) -> Quarters:
    """The file's prices around `now`. Times are the starts of their periods, and local unless they say otherwise."""
    settings, report = site.prices, LogReport(str(path), [])
    decimal = {"point": ".", "comma": ","}.get(settings.decimal or "")
    with price_lists.in_site_words():
        table = open_table(path, decimal, report, MAX_BYTES)
        start = next((name for name in table.header if plain_name(name) in START_NAMES), "")
        layout = find_layout(table, {"zone": "", "value": "", **({"time": start} if start else {})})
        if numbers_hours_from_one(table, layout):
            raise report.error("its hours are numbered 1 to 24; write each one's start, from 00:00")
        at = _price_column(table, layout.columns, settings.column)
        options = LogOptions(timezone=site.timezone, date_order=settings.date_order, decimal=decimal)
        cells, times = timed_rows(table, layout, [at], options)
        written = cells[at]
        label = f"{table.header[at]} {table.units[at]} {next(iter(table.column_sample(at)), '')}"
        if written.dtype.kind == "O":
            written = written.map(lambda cell: _plain(cell) if isinstance(cell, str) else cell)
        values, _ = parse_numbers(Column("price", table.header[at], written, table.decimal, None, _ANY_UNIT), report)
    prices = price_lists.as_paid(values, settings, price_lists.stated_unit(label), report)
    starts = price_lists.unix_seconds(times.tz_localize(None).to_numpy())
    if starts.max() < 3650 * DAY:  # the log reader took them for time elapsed since 1970
        raise report.error("its times have no dates; a tariff that repeats daily goes in prices.periods")
    return price_lists.spread(starts, np.full(len(starts), np.nan), prices, now, report)


def prices_during(site: Site, start: int, end: int) -> Iterator[Quarters]:
    """What the site's price file, if it has one, holds for this time."""
    if site.prices.file:
        for now in range(end, start - 1, -KEPT_BEFORE_S):
            yield read_prices(Path(site.prices.file), site, now)


def _plain(cell: str) -> str:
    """Without a currency sign, and with an accountant's (1.20) or 1.20- as -1.20."""
    cell = re.sub(r"[€$£]", "", cell).strip()
    negative = re.fullmatch(r"\((.+)\)|(.+)[-−]", cell)
    return f"-{negative[1] or negative[2]}" if negative else cell


def _price_column(table: LogTable, taken: list[int], chosen: str | None) -> int:
    others = {at: name for at, name in enumerate(table.header) if name and at not in taken}
    if chosen:
        found = [at for at, name in others.items() if name.casefold() == chosen.strip().casefold()]
    else:
        found = [at for at, name in others.items() if {*words(name)} & {*PRICE_NAMES} or "wh" in name.lower()[1:]]
        found = found or list(others)
    if len(found) != 1:
        names = name_list(others.values())
        raise table.report.error(f"cannot tell which of {names} holds the prices; name it in prices.column")
    return found[0]


class PriceFile(PriceFeed):
    """A file that turns unreadable leaves its earlier prices in use."""

    kind = "file"

    def __init__(self, site: Site, path: str, prices: Prices) -> None:
        super().__init__(prices)
        self._site, self._path = site, Path(path)
        self._looked = 0
        self._version: object = None
        self._last: Quarters = {}

    def poll(self, now: int) -> None:
        """Look at the file, on the worker's thread since a network drive may hang."""
        if not 0 <= now - self._looked < LOOK_EVERY_S:
            self._looked = now
            self._begin(lambda: self._news(now), self._take)

    def _news(self, now: int) -> Quarters | None:
        """The prices that differ from the last reading, or None if the file has not changed."""
        try:
            stat = self._path.stat()
            version = (stat.st_ino, stat.st_size, stat.st_mtime_ns, now // DAY)  # daily, as the days ahead move on
        except OSError:
            version = None
        if version and version == self._version and not self.error:
            return None
        prices = read_prices(self._path, self._site, now)
        news = {quarter: price for quarter, price in prices.items() if self._last.get(quarter) != price}
        self._version, self._last = version, prices
        return news

    def _take(self, news: Quarters | None, now: int) -> None:
        if news is not None:
            self.updated = now
            self._prices.offer(news)
