"""Forecasts from Open-Meteo's /v1/forecast, or from any server that speaks it.

Its radiation is the mean of the hour before its time, and its temperature holds at its time. Both become means of the
hour that follows. The diffuse part is estimated as in calibration, so that the two agree.
"""

import sqlite3
from contextlib import suppress
from itertools import pairwise
from urllib.parse import parse_qsl, urlencode, urlsplit

from pydantic import BaseModel, ValidationError

from ondol_gateway.control.weather import Forecast, Weather
from ondol_gateway.integrations.download import download
from ondol_gateway.integrations.feed import Feed
from ondol_gateway.site import Site
from ondol_gateway.site.fields import quoted
from ondol_gateway.store import state
from ondol_models.errors import InputError
from ondol_models.units import HOUR

CREDIT = {"text": "Weather data by Open-Meteo.com", "url": "https://open-meteo.com/"}  # CC BY 4.0 asks for it
FIRST_RETRY_S = 60
FRESH_FOR_S = 6 * HOUR
LIMIT_BYTES, LIMIT_S = 256 * 1024, 20.0


class _Hours(BaseModel):
    time: list[int]
    temperature_2m: list[float | None]
    shortwave_radiation: list[float | None]


class _Answer(BaseModel):
    hourly: _Hours


class _Refusal(BaseModel):
    reason: str


def _place(site: Site) -> dict[str, str]:
    # About a kilometre: as fine as the weather models, and too coarse to point at a house.
    return {"latitude": f"{site.latitude:.2f}", "longitude": f"{site.longitude:.2f}"}


def request_url(site: Site, url: str) -> str:
    """The service's address with the question for this site."""
    wanted = {
        "hourly": "temperature_2m,shortwave_radiation",
        "temperature_unit": "celsius",
        "timeformat": "unixtime",
        "timezone": "GMT",
        "past_days": "2",  # for samples that waited in a node
        "forecast_days": "4",
    }
    parts = urlsplit(url)
    return parts._replace(query=urlencode(dict(parse_qsl(parts.query)) | _place(site) | wanted, safe=",")).geturl()


def fetch(url: str, now: int) -> Forecast:
    """The unbroken run of hours around `now`. Raises InputError."""
    host = urlsplit(url).hostname
    status, body = download(url, LIMIT_BYTES, LIMIT_S)
    if status != 200:
        reason = ""
        with suppress(ValidationError):
            reason = ": " + quoted(_Refusal.model_validate_json(body).reason)
        raise InputError(f"{host} answered with status {status}{reason}")
    try:
        hours = _Answer.model_validate_json(body).hourly
        rows = zip(hours.time, hours.temperature_2m, hours.shortwave_radiation, strict=False)
        # A temperature holds at its time, but radiation is the mean of the hour that ends there.
        means = {
            start: ((before + after) / 2, sun)
            for (start, before, _), (end, after, sun) in pairwise(rows)
            if end - start == HOUR and before is not None and after is not None and sun is not None
        }
        first = last = next((start for start in means if start <= now < start + HOUR), None)
        if first is None or last is None:
            raise InputError(f"{host} sent no forecast for the present hour")
        while first - HOUR in means:
            first -= HOUR
        while last + HOUR in means:
            last += HOUR
        outdoor, solar = zip(*(means[start] for start in range(first, last + 1, HOUR)), strict=True)
        return Forecast(start=first, step=HOUR, outdoor=list(outdoor), solar=list(solar))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"])) or "its answer"
        raise InputError(f"{host} sent no usable forecast: {place}: {fault['msg']}") from None


class OpenMeteo(Feed):
    """Fetches hourly, sooner after a failure but ever less so, and keeps the last forecast for a restart."""

    name, kind = "weather", "open-meteo"
    consequence = "the weather forecast is out of date, so sun and cold spells are foreseen less well"

    def __init__(self, site: Site, url: str, weather: Weather, db: sqlite3.Connection) -> None:
        super().__init__()
        self._weather, self._db = weather, db
        self._url, self._place = request_url(site, url), ",".join(_place(site).values())
        self._asked, self._retry_s = 0, 0
        if stored := state.load_forecast(db, self._place):
            fetched, text = stored
            with suppress(ValidationError):
                weather.set_forecast(Forecast.model_validate_json(text), fetched)
                self.updated = self._asked = fetched

    def poll(self, now: int) -> None:
        """Fetch if it is time, or if the clock has stepped back."""
        if not -60 <= now - self._asked < (self._retry_s or HOUR):
            self._asked, self._retry_s = now, min(2 * self._retry_s or FIRST_RETRY_S, HOUR)
            self._begin(lambda: fetch(self._url, now), self._take)

    def is_fresh(self, now: int) -> bool:
        """Whether the last forecast is recent."""
        return self.updated is not None and now - self.updated < FRESH_FOR_S

    def _take(self, forecast: Forecast, now: int) -> None:
        self.updated, self._retry_s = now, 0
        self._weather.set_forecast(forecast, now)
        state.save_forecast(self._db, self._place, now, forecast.model_dump_json())
