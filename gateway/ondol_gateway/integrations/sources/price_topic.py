"""Prices from an MQTT topic on the site's broker: the present price, or a list of times and prices."""

import json
import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from paho.mqtt.client import MQTTMessage

from ondol_gateway.control.prices import MAX_STEPS, QUARTER, Prices, Quarters
from ondol_gateway.integrations.sources import price_lists
from ondol_gateway.integrations.sources.price_feed import PriceFeed
from ondol_gateway.integrations.sources.price_lists import PRICE_NAMES, START_NAMES
from ondol_gateway.logs.numbers import Column
from ondol_gateway.logs.options import LogOptions
from ondol_gateway.logs.report import LogReport, quoted
from ondol_gateway.logs.times import parse_times
from ondol_gateway.mqtt.client import BrokerClient
from ondol_gateway.mqtt.identity import BrokerIdentity
from ondol_gateway.site import Site
from ondol_models.network import Vector
from ondol_models.units import DAY

MAX_BYTES = 128 * 1024
MAX_NESTING = 10
NUMBER_HOLDS_S = DAY  # publishers often send only changes

_STARTS = (*START_NAMES, "time", "timestamp", "datetime", "hour")
_ENDS = ("end", "endsat", "endtime", "endtimestamp", "deliveryend", "validto", "till", "to")
_NO_PRICE = (None, "", "unknown", "unavailable")


def read_message(payload: bytes, site: Site, now: int) -> float | Quarters:
    """The present price, or the prices of a list. Raises InputError."""
    report = LogReport(f"topic {quoted(site.prices.topic)}", [])
    if len(payload) > MAX_BYTES:
        raise report.error(f"the message is larger than the limit of {MAX_BYTES:,} bytes")
    try:
        message = json.loads(payload)
    except (ValueError, RecursionError):
        message = payload.decode(errors="replace")
    fields = _fields(message)
    label = str(_first(fields, ("unitofmeasurement", "unit")))
    stated = "cents" if fields.get("priceincents") is True else price_lists.stated_unit(label)
    entries = list(_entries(message, MAX_NESTING))
    if len(entries) > MAX_STEPS:
        raise report.error(f"{len(entries):,} prices are over the limit of {MAX_STEPS:,}")
    if not entries:
        number = _first(fields, (*PRICE_NAMES, "currentprice", "state")) if fields else message
        return float(price_lists.as_paid(np.array([_number(number, report)]), site.prices, stated, report)[0])
    starts, ends, values = zip(*entries, strict=True)
    prices = price_lists.as_paid(np.array([_number(value, report) for value in values]), site.prices, stated, report)
    return price_lists.spread(_times(starts, site, report), _times(ends, site, report), prices, now, report)


def _fields(value: object) -> dict[str, Any]:
    return {re.sub(r"[\W_]", "", key.lower()): item for key, item in value.items()} if isinstance(value, dict) else {}


def _first(fields: Mapping[str, Any], names: Sequence[str]) -> Any:
    return next((fields[name] for name in names if name in fields), None)


def _entries(value: object, depth: int) -> Iterator[tuple[Any, Any, Any]]:
    """Start, end and price of the entries of every list, however a publisher wraps them."""
    if not depth or not isinstance(value, dict | list):
        return
    for item in value.values() if isinstance(value, dict) else value:
        fields = _fields(item)
        if isinstance(value, list) and (start := _first(fields, _STARTS)) is not None:
            if any(name in fields for name in PRICE_NAMES):
                yield start, _first(fields, _ENDS), _first(fields, PRICE_NAMES)
        elif isinstance(value, list) and isinstance(item, list) and len(item) == 2 and isinstance(item[0], str | int):
            yield item[0], None, item[1]
        else:
            yield from _entries(item, depth - 1)


def _number(value: object, report: LogReport) -> float:
    if isinstance(value, dict) and len(value) == 1:  # Nord Pool's {"area": price}
        [value] = value.values()
    if value in _NO_PRICE:
        return np.nan
    text = str(value).strip()
    if re.fullmatch(r"[-+]?\d{0,20}[.,]?\d{1,20}(e[-+]?\d{1,3})?", text) and not re.fullmatch(
        r"-?[1-9]\d{0,2},\d{3}", text
    ):
        return float(text.replace(",", "."))
    raise report.error(f"{quoted(text)} is neither one price nor a JSON list of times and prices")


def _times(written: Sequence[Any], site: Site, report: LogReport) -> Vector:
    seconds = np.full(len(written), np.nan)
    given = [at for at, time in enumerate(written) if time is not None]
    if given:
        cells = pd.Series([str(written[at])[:60] for at in given], dtype=object)
        # Bare hours and clock times would pass for time elapsed since 1970.
        dated = cells.str.contains(r"\d{4}-\d\d-\d\d|^\d{10}(?:\d{3})?(?:\.\d*)?$").to_numpy()
        if dated.all():
            with price_lists.in_site_words():
                column, options = Column("time", "time", cells, "."), LogOptions(timezone=site.timezone)
                seconds[given] = price_lists.unix_seconds(parse_times(column, np.zeros(len(cells)), options, report))
            dated = ~np.isnan(seconds[given])
        if not dated.all():
            raise report.error(
                f"{quoted(cells[~dated].iloc[0])} is neither a time like 2025-01-31T08:00Z nor Unix time"
            )
    return seconds


class PriceTopic(PriceFeed):
    """Has a connection of its own, because retained messages count here and must not from nodes."""

    kind = "topic"

    def __init__(self, site: Site, topic: str, prices: Prices, identity: BrokerIdentity, host: str, port: int) -> None:
        super().__init__(prices)
        self._site, self._topic = site, topic
        self._inbox: deque[bytes] = deque(maxlen=8)  # a flood pushes out the oldest
        self._refused = False
        self._number: float | None = None
        self._quarter: int | None = None
        self._client = BrokerClient(host, port, identity, [topic], self._on_message, self._on_subscribe)
        self._client.start()

    def stop(self) -> None:
        """Disconnect."""
        self._client.stop()

    def poll(self, now: int) -> None:
        """Read the next message, and carry a bare number on into each new quarter while it holds."""
        if self._inbox:
            payload = self._inbox.popleft()
            self._begin(lambda: read_message(payload, self._site, now), self._take)
        elif self._refused:
            self._fail(f"the broker refused the subscription to {quoted(self._topic)}")
        if self._number is not None and now // QUARTER != self._quarter:
            self._quarter = now // QUARTER
            if now - (self.updated or 0) < NUMBER_HOLDS_S:
                self._prices.offer({self._quarter: self._number})

    def _take(self, prices: float | Quarters, now: int) -> None:
        self.updated = now
        self._number = None if isinstance(prices, dict) else prices
        self._prices.offer(prices if isinstance(prices, dict) else {now // QUARTER: prices})

    def _on_subscribe(self, granted: bool) -> None:
        self._refused = not granted

    def _on_message(self, message: MQTTMessage) -> None:
        if message.payload:  # an empty one only clears the retained message
            self._inbox.append(bytes(message.payload[: MAX_BYTES + 1]))
