"""Sun and forecast: kept for the samples, and passed on to the nodes about once an hour.

While the outdoor probe stays far colder than the forecast, as under a fog that was not foreseen, the forecast is
lowered to it and its sun is not counted on.
"""

import logging
import math
from bisect import bisect_right
from collections import deque
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ondol_gateway.nodes.documents import Document
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.store.reports import LATEST_TIME
from ondol_models.network import Vector
from ondol_models.sun import diffuse_part
from ondol_models.units import HOUR

MAX_STEPS = 48
MAX_OUTDOOR = 70  # °C either way
MAX_SOLAR = 1600  # W/m²: above what reaches the ground
RECORD_FOR_S = 24 * HOUR  # an older forecast still guides the nodes, but is too rough to calibrate on
SUN_MEMORY_S = 2.5 * HOUR
DOUBTED_K, REFUTED_K = 3.0, 6.0  # colder than forecast, from which it is corrected in part and in full
SOLAR_MEMORY = 10080  # readings: a week of minutes, for samples that waited in a node

_log = logging.getLogger(__name__)


class Forecast(BaseModel):
    """Means over equal steps from `start`."""

    model_config = ConfigDict(allow_inf_nan=False)

    start: Annotated[int, Field(ge=0, le=LATEST_TIME)]
    step: Annotated[int, Field(ge=300, le=6 * HOUR)]
    outdoor: Annotated[list[Annotated[float, Field(ge=-MAX_OUTDOOR, le=MAX_OUTDOOR)]], Field(min_length=1)]
    solar: Annotated[list[Annotated[float, Field(ge=-50, le=MAX_SOLAR)]], Field(min_length=1)]

    @property
    def steps(self) -> int:
        """How many steps have both values."""
        return min(len(self.outdoor), len(self.solar))

    @property
    def end(self) -> int:
        """When the last of them ends."""
        return self.start + self.step * self.steps

    def outdoor_at(self, time: int) -> float:
        """°C at a time, or at the forecast's nearer end."""
        position = min(max((time - self.start) / self.step - 0.5, 0), self.steps - 1)  # a mean belongs to its middle
        near = self.outdoor[int(position) : int(position) + 2]
        return near[0] + position % 1 * (near[-1] - near[0])

    def means(self, values: list[float], edges: Vector) -> Vector:
        """The means of `outdoor` or `solar` between these times, over as much of each span as the forecast covers."""
        own_edges = self.start + self.step * np.arange(self.steps + 1)
        integral = np.cumsum([0.0, *values[: self.steps]]) * self.step
        means: Vector = np.diff(np.interp(edges, own_edges, integral)) / np.diff(edges.clip(self.start, self.end))
        return means


class Hourly(NamedTuple):
    """Hourly means: °C, global horizontal W/m², and the diffuse part of that."""

    outdoor: Vector
    solar: Vector
    diffuse: Vector


class Weather:
    """What is known of the weather."""

    def __init__(self, latitude: float, longitude: float) -> None:
        self._place = (latitude, longitude)
        self._issued = 0
        self._times: list[int] = []
        self._solar: list[float] = []
        self._forecast: Forecast | None = None
        self._hour_sent: int | None = None
        self._complained = False
        self._probed: deque[tuple[int, float, float]] = deque(maxlen=2)  # time, °C, and K under the forecast then

    def inherit(self, other: "Weather") -> None:
        """Know what another does of the same place."""
        self._issued, self._forecast = other._issued, other._forecast
        self._times, self._solar = other._times, other._solar

    def update(self, now: int, solar: float | None, forecast: Mapping[str, Any] | None) -> None:
        """Take measured irradiance in W/m², a forecast, or both. What makes no sense is left out."""
        if solar is not None and math.isfinite(solar) and -50 <= solar <= MAX_SOLAR:
            keep = bisect_right(self._times, now - 1)  # drops the future, after the clock stepped back
            self._times[keep:], self._solar[keep:] = [now], [max(solar, 0.0)]
            if keep > 2 * SOLAR_MEMORY:
                del self._times[:SOLAR_MEMORY], self._solar[:SOLAR_MEMORY]
        if forecast is not None:
            try:
                parsed = Forecast.model_validate(forecast)
            except ValidationError as error:
                if not self._complained:
                    _log.warning("ignoring a forecast: %(loc)s: %(msg)s", error.errors()[0])
                self._complained = True
                return
            self.set_forecast(parsed, now)

    def set_forecast(self, forecast: Forecast, issued: int) -> None:
        """Use this forecast. Nodes get it with the next hour, or at once if theirs is missing or hours old."""
        if self._forecast is None or issued - self._issued > 2 * HOUR:
            self._hour_sent = None
        elif self._forecast.step == forecast.step and issued > self._issued:
            forecast = _steadied(forecast, self._forecast, issued - self._issued)
        self._forecast, self._issued, self._complained = forecast, issued, False

    def hourly(self, now: int, hours: int) -> Hourly | None:
        """Up to `hours` hours from the start of the present one, with its sun as measured. None without a forecast."""
        forecast, start = self._forecast, now - now % HOUR
        if forecast is None or forecast.start >= start + HOUR or forecast.end <= now:
            return None
        edges = start + float(HOUR) * np.arange(min(hours, math.ceil((forecast.end - start) / HOUR)) + 1)
        return self._corrected(
            now, edges, forecast.means(forecast.outdoor, edges), forecast.means(forecast.solar, edges)
        )

    def known_until(self, now: int) -> int | None:
        """When the forecast ends, if it has not yet."""
        return self._forecast.end if self._forecast and self._forecast.end > now else None

    def over(self, start: int, end: int) -> tuple[float | None, float | None]:
        """For a sample's span: the forecast's outdoor temperature, and the sun as measured or else as forecast."""
        measured, forecast, middle = self._measured(start, end), self._forecast, (start + end) // 2
        if forecast is None or not forecast.start <= middle < min(forecast.end, self._issued + RECORD_FOR_S):
            return None, measured
        if measured is not None:
            return forecast.outdoor_at(middle), measured
        solar = max(forecast.solar[(middle - forecast.start) // forecast.step], 0)
        return forecast.outdoor_at(middle), solar * (1 - _doubt(self._colder(end)))

    def _corrected(self, now: int, edges: Vector, outdoor: Vector, solar: Vector) -> Hourly:
        """The forecast's means between these times as now expected, with the present step's sun as measured."""
        middles, colder = (edges[:-1] + edges[1:]) / 2, self._colder(now)
        doubt = _doubt(colder)
        solar = np.maximum(solar, 0.0) * (1 - doubt)
        if (measured := self._measured(now - 60, now)) is not None and len(solar) and edges[0] <= now:
            solar[0] = measured
        return Hourly(
            np.maximum(outdoor - colder * doubt, -MAX_OUTDOOR), solar, diffuse_part(middles, solar, *self._place)
        )

    def _colder(self, now: int) -> float:
        """K by which the probe was under the forecast at both its last readings, and is under the newest forecast."""
        if len(self._probed) < 2 or self._forecast is None or abs(now - self._probed[-1][0]) > 2 * HOUR:
            return 0.0
        (_, _, before), (time, probe, _) = self._probed
        return min(before, self._forecast.outdoor_at(time) - probe)

    def _measured(self, start: int, end: int) -> float | None:
        """Mean measured irradiance after `start` and up to `end`, or else the last reading of the hour before."""
        first, last = bisect_right(self._times, start), bisect_right(self._times, end)
        if last > first:
            return sum(self._solar[first:last]) / (last - first)
        return self._solar[last - 1] if last and end - self._times[last - 1] <= HOUR else None

    def next_document(self, now: int) -> int | None:
        """When an hour next lacks its document, if there may be something to put in it."""
        if not (self._forecast or self._times):
            return None
        return now if now // HOUR != self._hour_sent else now - now % HOUR + HOUR

    def document(self, now: int, outdoor_now: float | None) -> Document | None:
        """The forecast from the present step on. Without one, the measured sun and `outdoor_now` for this hour."""
        measured = self._measured(now - 60, now)
        forecast = self._forecast
        if forecast is not None and forecast.end <= now:
            forecast = self._forecast = None
        if forecast is None or outdoor_now is None:
            self._probed.clear()
        else:
            self._probed.append((now, outdoor_now, forecast.outdoor_at(now) - outdoor_now))
        if forecast is None or forecast.start >= now + forecast.step:
            if measured is None or outdoor_now is None or abs(outdoor_now) > MAX_OUTDOOR:
                return None
            forecast = Forecast(start=now - now % HOUR, step=HOUR, outdoor=[outdoor_now], solar=[measured])
        first = max(0, (now - forecast.start) // forecast.step)
        last = min(first + MAX_STEPS, forecast.steps)
        edges = forecast.start + float(forecast.step) * np.arange(first, last + 1)
        expected = (np.array(values[first:last]) for values in (forecast.outdoor, forecast.solar))
        outdoor, solar, diffuse = self._corrected(now, edges, *expected)
        self._hour_sent = now // HOUR
        body = {
            "start": forecast.start + first * forecast.step,
            "step": forecast.step,
            "outdoor": [round(value, 1) for value in outdoor.tolist()],
            "solar": [round(value) for value in solar.tolist()],
            "diffuse": [round(value) for value in diffuse.tolist()],
        }
        return Document.of(body, expires=forecast.start + last * forecast.step)


def _doubt(colder: float) -> float:
    """The share of a forecast's error that is corrected, when the probe is so many K under it."""
    return min(max((colder - DOUBTED_K) / (REFUTED_K - DOUBTED_K), 0), 1)


def _steadied(new: Forecast, old: Forecast, age_s: int) -> Forecast:
    """The new forecast, with its sun averaged with the last few hours' forecasts.

    Cloud forecasts jump from one issue to the next, and heat put into a floor cannot be taken back.
    """
    shift, misaligned = divmod(new.start - old.start, new.step)
    if misaligned or shift < 0:
        return new
    kept = math.exp(-max(age_s, 0) / SUN_MEMORY_S)
    both = [now + kept * (before - now) for now, before in zip(new.solar, old.solar[shift:], strict=False)]
    return new.model_copy(update={"solar": both + new.solar[len(both) :]})


class WeatherSender:
    """The task that gives the nodes the weather."""

    activity = "sending the weather"

    def __init__(self, weather: Weather, nodes: Mapping[str, NodeSession]) -> None:
        self._weather, self._nodes = weather, nodes

    def next_due(self, now: int) -> int | None:
        return self._weather.next_document(now)

    def run(self, now: int) -> None:
        probes = (node.report.outdoor for node in self._nodes.values() if node.report and node.is_online(now))
        if document := self._weather.document(now, next((value for value in probes if value is not None), None)):
            for node in self._nodes.values():
                node.documents.want("weather", document)
