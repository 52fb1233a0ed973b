"""Homes that are lived in, or heated by radiators, simulated by steps that share no code with the fit."""

import json

import numpy as np
import pandas as pd
import pytest

from ondol_models.calibration import calibrate, forecast
from ondol_models.first_model import first_model
from ondol_models.node_model import node_model
from ondol_models.presets import PRESETS
from ondol_models.zone_model import ZoneModel
from ondol_node.documents.models import read_model

START = pd.Timestamp("2025-01-06", tz="UTC")
PRIOR = first_model(next(iter(PRESETS.values())).buildup, 20)


def weather(random, days, per_day):
    day = np.arange(days * per_day) / per_day
    return np.interp(day, range(days), random.normal(4, 3.5, days)) - 2 * np.cos(2 * np.pi * (day - 0.1))


def radiator_home(seed, walls, neighbours, days=30):
    """Hourly means of a boiler that a scheduled thermostat cycles. Its supply is logged as 0 while it is off."""
    random, rows = np.random.default_rng(seed), []
    wake, wanted = random.normal(6.5, 1, days), random.normal(20.5, 0.5, days)
    gains = random.gamma(2, 1.5, 24 * days).tolist()
    air = mass = radiator = 19.0
    for step, outdoor in enumerate(weather(random, days, 720).tolist()):
        day, hour = step // 720, step % 720 / 30
        demand = min(wanted[day] - 3 * (not wake[day] < hour < 22) - air + 0.3, 1)
        supply = 40 + 20 * demand if step % 10 < 15 * demand else 0.0
        given = 0.6 * max(radiator - air, 0) ** 1.3
        radiator += 120 * (8 * (supply - radiator) * (supply > 0) - given) / 6e3
        inner = 6 * (air - mass)
        air += 120 * (0.7 * given + gains[step // 30] - inner - 0.7 * (air - outdoor) - neighbours * (air - 19)) / 20e3
        mass += 120 * (0.3 * given + inner - 0.5 * (mass - outdoor)) / walls
        rows.append((air, outdoor, supply))
    hours = np.reshape(rows, (-1, 30, 3)).mean(axis=1)
    return pd.DataFrame(hours, pd.date_range(START, periods=len(hours), freq="h"), ["air", "outdoor", "supply"])


def floor_heated_room(event_at=None, *, window=0.0, gain=0.0, days=12):
    """Five-minute rows. For 15 minutes from `event_at(day, random)` h, the air loses W/m²K or gains W/m²."""
    random, rows = np.random.default_rng(3), []
    events = [event_at(day, random) if event_at else -1 for day in range(days)]
    screed, air, mass, on = 24.0, 21.0, 21.0, False
    for minute, outdoor in enumerate(weather(random, days, 1440).tolist()):
        event = 0 <= minute % 1440 / 60 - events[minute // 1440] < 0.25
        to_air, to_mass, inner = 3 * (screed - air), 4.5 * (screed - mass), 7 * (air - mass)
        screed += 60 * (on * 6 * (34 - screed) - to_air - to_mass - 0.3 * (screed - 10)) / 140e3
        air += 60 * (to_air - inner + 2 + event * gain - (0.7 + event * window) * (air - outdoor)) / 16e3
        mass += 60 * (to_mass + inner - 0.5 * (mass - outdoor)) / 180e3
        if minute % 5 == 4:
            rows.append((air + random.normal(0, 0.03), outdoor, 34.0 * on, float(on)))
            on = air < 20.7 or (on and air < 21.3)
    times = pd.date_range(START + pd.Timedelta("5min"), periods=len(rows), freq="5min")
    return pd.DataFrame(rows, times, ["air", "outdoor", "supply", "valve"])


def arx_forecast(train, log):
    """A least-squares fit on the last three rows, run on through the blanks."""

    def terms(values, row):
        return np.r_[values[row - 3 : row, 0], values[row - 2 : row + 1, 1:].ravel(), 1]

    known, values = train.to_numpy(), log.to_numpy(copy=True)
    weights = np.linalg.lstsq([terms(known, row) for row in range(3, len(known))], known[3:, 0])[0]
    for row in np.flatnonzero(np.isnan(values[:, 0])):
        values[row, 0] = terms(values, row) @ weights
    return values[:, 0]


def roughness(model):
    """W/m² by which each hour's gain stands out from the hours two before and two after."""
    gains = np.array(model.gains)
    return gains - (np.roll(gains, 2) + np.roll(gains, -2)) / 2


@pytest.mark.parametrize(("seed", "walls", "neighbours"), [(1, 120e3, 0.0), (2, 350e3, 1.5)])
def test_radiators_known_only_by_their_mean_supply_are_predicted_better_than_by_arx(seed, walls, neighbours):
    log = radiator_home(seed, walls, neighbours)
    assert log["supply"].between(1, 18).mean() > 0.1  # which is no cold water
    train, day = log[: 20 * 24], np.arange(len(log)) // 24
    result = calibrate(train)
    assert result.trusted and result.model.emitter
    stored = json.loads(json.dumps(result.model.to_json(), allow_nan=False))
    assert stored["version"] == 2 and ZoneModel.from_json(stored) == result.model

    hidden = (day >= 20) & (day % 2 == 0)
    blanked = log.assign(air=log["air"].mask(hidden))
    predicted = forecast(result.model, blanked)
    ours, theirs = (np.mean((each - log["air"])[hidden] ** 2) for each in (predicted, arx_forecast(train, blanked)))
    assert np.sqrt(ours / theirs) < 0.9
    hotter = forecast(result.model, blanked.assign(supply=log["supply"] + 10 * hidden))
    assert (hotter > predicted)[hidden].all()


def test_a_known_floor_or_a_heat_meter_keeps_the_plain_structure():
    log = radiator_home(1, 120e3, 1.5, days=6)
    for model in (calibrate(log, PRIOR).model, calibrate(log.assign(heat=40 * log["supply"])).model):
        assert model.to_json()["version"] == 1


@pytest.mark.parametrize(("hour", "window", "gain"), [(7, 5.0, 0.0), (13, 3.0, 0.0), (19, 0.0, 45.0)])
def test_airing_or_a_shower_at_the_same_hour_is_expected(hour, window, gain):
    log = floor_heated_room(lambda day, random: hour + random.uniform(0, 0.6), window=window, gain=gain)
    result = calibrate(log, PRIOR)
    assert result.trusted
    mean = (gain - window * (log["air"] - log["outdoor"]).mean()) / 4  # W/m² over that hour
    assert np.argmax(np.abs(roughness(result.model))) == hour
    assert 0.5 < roughness(result.model)[hour] / mean < 1.3
    assert read_model(node_model(result.model.network())).gains(hour) == pytest.approx(
        result.model.gains[hour], abs=0.01
    )


@pytest.mark.parametrize(
    "event_at",
    [None, lambda day, random: 7 if day == 4 else -1, lambda day, random: random.uniform(6, 23)],
    ids=["never", "once", "at any hour"],
)
def test_airing_without_a_habit_is_not_expected(event_at):
    assert np.abs(roughness(calibrate(floor_heated_room(event_at, window=5.0), PRIOR).model)).max() < 3
