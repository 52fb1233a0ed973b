"""The weather and price services, as a gateway would hear them."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ondol_hil.weather import WeatherYear

# An example tariff: the price of a kWh in each hour of the local day.
TIME_OF_USE = (0.16,) * 7 + (0.32,) * 3 + (0.24,) * 7 + (0.42,) * 4 + (0.24,) * 2 + (0.16,)
_HOURS = 48


class ForecastService:
    """Hourly forecasts of 48 hours. Their errors grow with the lead time and persist from one issue to the next."""

    def __init__(
        self, weather: WeatherYear, zone: ZoneInfo, prices: Sequence[float] | None, random: np.random.Generator
    ) -> None:
        if prices is not None and len(prices) != 24:
            raise ValueError(f"prices needs one value for each of the day's 24 hours, not {len(prices)}")
        self._weather, self._zone, self._prices, self._random = weather, zone, prices, random
        self._first = self._last = 0  # the issues that the tables cover
        self._outdoor = self._solar = np.zeros(0)
        self._errors = np.zeros((2, 0))  # by hour forecast, of unit variance
        self._lead = np.sqrt(np.arange(1, _HOURS + 1) / _HOURS)

    def price(self, time: int) -> float:
        """The price of a kWh at a Unix time, or 0 without a tariff."""
        return 0.0 if self._prices is None else self._prices[datetime.fromtimestamp(time, self._zone).hour]

    def forecast(self, time: int) -> dict[str, Any]:
        """The plant port's `forecast` from the start of the present hour. Each value is the mean over its hour."""
        start = time - time % 3600
        if not self._first <= start < self._last:
            self._new_run(start)
        ahead = slice((start - self._first) // 3600, (start - self._first) // 3600 + _HOURS)
        outdoor = self._outdoor[ahead] + self._errors[0, ahead] * (0.3 + 1.4 * self._lead)
        solar = self._solar[ahead] * np.maximum(1 + self._errors[1, ahead] * (0.12 + 0.25 * self._lead), 0.1)
        forecast = {"start": start, "step": 3600, "outdoor": outdoor.round(1).tolist(), "solar": solar.round().tolist()}
        if self._prices is not None:
            forecast["price"] = [self.price(start + 3600 * hour) for hour in range(_HOURS)]
        return forecast

    def _new_run(self, start: int) -> None:
        """Weather services run their model anew every six hours."""
        self._first, self._last = start, start + 6 * 3600
        hours = np.arange(_HOURS + 6)
        outdoor, solar = self._weather.at(start + 900 + 1800.0 * np.arange(2 * len(hours)))
        self._outdoor, self._solar = (outdoor[::2] + outdoor[1::2]) / 2, (solar[::2] + solar[1::2]) / 2
        knots = 1.2 * self._random.standard_normal((2, 6))  # interpolating takes a third of the variance
        self._errors = np.array([np.interp(hours / 12, np.arange(6), row) for row in knots])
