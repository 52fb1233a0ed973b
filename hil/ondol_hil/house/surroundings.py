"""All that happens to the rooms whatever the controller does: weather, the ground and people."""

from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from ondol_hil.house.below import BLEND, INDOORS
from ondol_hil.house.parameters import RoomParameters
from ondol_hil.house.water import STEP
from ondol_hil.weather import WeatherYear
from ondol_models import sun
from ondol_models.network import Vector

DAY = 86400 // STEP  # steps
# People and appliances by local hour, relative to the mean.
_WORKDAY = np.interp(range(24), [0, 5, 7, 9, 15, 18, 21, 23], [0.6, 0.6, 1.5, 0.55, 0.6, 1.9, 1.6, 0.9])
_WEEKEND = np.interp(range(24), [0, 7, 9, 12, 15, 19, 23], [0.7, 0.6, 1.4, 1.5, 1.1, 1.8, 1.0])


class OutdoorConditions:
    """Draws a day at a time."""

    def __init__(
        self, rooms: Sequence[RoomParameters], weather: WeatherYear, zone: ZoneInfo, random: np.random.Generator
    ) -> None:
        self._weather, self._zone, self._random = weather, zone, random
        self._bearings = np.array([room.bearing for room in rooms])
        self._gains = np.array([room.gains for room in rooms])
        self._blend = np.array([BLEND[room.buildup.below] for room in rooms]).T

    def day(self, start: int) -> tuple[Vector, Vector]:
        """From `start`, by minute: each room's (outdoor, below, facade, gains), and the horizontal irradiance."""
        weather = self._weather
        times = start + STEP * np.arange(DAY, dtype=float)
        outdoor, solar = weather.at(times)
        facade = sun.on_walls(solar, sun.direction(times, weather.latitude, weather.longitude), self._bearings)
        month = weather.at(start - 3600.0 * np.arange(30 * 24))[0].mean()
        below = np.array([INDOORS, weather.outdoor.mean(), month]) @ self._blend[:3] + np.outer(outdoor, self._blend[3])
        clock = [datetime.fromtimestamp(start + 3600 * hour, self._zone) for hour in range(24)]
        usual = [(_WEEKEND if time.weekday() >= 5 else _WORKDAY)[time.hour] for time in clock]
        gains = np.outer(usual, self._gains) * self._random.gamma(6, 1 / 6, (24, len(self._gains)))
        columns = np.broadcast_arrays(outdoor[:, None], below, facade, gains.repeat(DAY // 24, axis=0))
        return np.stack(columns, axis=1).mT, solar  # laid out as the fabric's inputs are
