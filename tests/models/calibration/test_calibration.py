"""Calibration and forecasts on a simulated thermostat-held room whose true values the fit is not told."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ondol_models import sun
from ondol_models.buildup import BuildUp, Layer, Pipe
from ondol_models.calibration import calibrate, expected_error, forecast
from ondol_models.errors import InputError
from ondol_models.first_model import first_model, in_season, located
from ondol_models.zone_model import ZoneModel

DAY = 288  # rows
START, PLACE = pd.Timestamp("2025-01-06", tz="UTC"), (51.0, 4.0)
LAYERS = (
    Layer("oak", 0.014, 0.16, 610, 1600),
    Layer("screed", 0.065, 1.2, 2000, 1000),
    Layer("eps", 0.1, 0.035, 20, 1450),
)
PRIOR = first_model(BuildUp(LAYERS, Pipe(0.15, 0.016, 0.002, 0.067), "outdoors"), 20, 2.4, 20)
TRUTH = replace(
    PRIOR,
    floor=replace(PRIOR.floor, water_resistance=0.07, core_capacity=1.2 * PRIOR.floor.core_capacity),
    air_loss=0.9,
    air_capacity=12e3,
    mass_capacity=220e3,
    aperture=tuple(np.interp(range(24), [8, 14, 18], [0.02, 0.1, 0.02])),
    gains=tuple(np.interp(range(24), [14, 18, 23], [1, 5, 1])),
)


def simulate(days=18, *, steady=False, aired=False, south_window=False, hours_on=None):
    """A room under an on/off thermostat, by explicit one-minute steps that share no code with the fit."""
    random, network = np.random.default_rng(1), TRUTH.network()
    day = np.arange(days * 1440) / 1440
    outdoor = np.interp(day, range(days), random.normal(3, 3, days)) - 3 * np.cos(2 * np.pi * (day - 0.1))
    solar = np.maximum(-np.cos(2 * np.pi * day) - 0.3, 0) * np.repeat(random.uniform(80, 500, days), 1440)
    if steady:
        outdoor, solar = np.full(len(day), 3.0), 0 * solar
    entering = network.aperture[(day * 24 + 1e-9).astype(int) % 24] * solar
    if south_window:
        towards = sun.direction(START.timestamp() + 86400 * day, *PLACE)
        solar = 1361 * np.maximum(towards[2], 0) * np.repeat(random.uniform(0.1, 0.65, days), 1440)
        entering = 0.06 * sun.on_walls(solar, towards, np.array([180.0]))[:, 0]
    if hours_on:  # a timer, and windows that let in no sun
        entering = 0 * entering
    window = np.zeros(len(day))  # W/m²K: wide open for 20 minutes a day, at any hour
    for opened in (np.arange(days) * 1440 + random.integers(400, 1400, days)) if aired else ():
        window[opened : opened + 20] = 5.0
    conductance, state, on, heat, rows = network.conductance(), np.array([25.0, 24, 12, 21, 21]), False, 0.0, []
    for minute, outside in enumerate(outdoor):
        hour, supply = minute // 60 % 24, 36 - 0.5 * outside
        flux = network.to_outdoor * outside - conductance @ state
        flux += network.sun_split * entering[minute] + network.gains_split * network.gains[hour]
        fed = on * network.water * (supply - state[0])
        flux[0] += fed
        flux[3] += window[minute] * (outside - state[3])
        state, heat = state + 60 * flux / network.capacity, heat + fed * TRUTH.area / 5
        if minute % 5 == 4:
            air, floor = random.normal([state[3], network.probe @ state], 0.03)
            rows.append((air, floor, outside, solar[minute], supply if on else 20.0, float(on), heat))
            on, heat = hour in hours_on if hours_on else air < 20.7 or (on and air < 21.3), 0.0
    times = pd.date_range(START + pd.Timedelta("5min"), periods=len(rows), freq="5min")
    return pd.DataFrame(rows, times, ["air", "floor", "outdoor", "solar", "supply", "valve", "heat"])


@pytest.fixture(scope="module")
def log():
    return simulate()


def blanked(log):
    hidden = (np.arange(len(log)) // DAY >= 14) & (np.arange(len(log)) // DAY % 2 == 1)
    return log.assign(**{name: log[name].mask(hidden) for name in ("air", "floor") if name in log})


def unseen_error(model, log):
    partial = blanked(log)
    return np.sqrt(np.mean((forecast(model, partial) - log["air"])[partial["air"].isna()] ** 2))


def test_finds_the_room_from_thermostat_held_data(log):
    result = calibrate(log[: 14 * DAY], PRIOR)
    assert result.trusted and result.model.drive == "water"
    assert result.heat_loss == pytest.approx(TRUTH.heat_loss, rel=0.1)
    assert abs(result.heat_loss - TRUTH.heat_loss) < 3 * result.heat_loss_uncertainty
    assert unseen_error(result.model, log) < 0.08 < 0.4 < unseen_error(PRIOR, log)
    assert result.model.aperture[14] > 1.5 * result.model.aperture[9]
    assert result.model.gains[18] > result.model.gains[4] + 2
    assert np.argmax(result.model.usual_sun) in (12, 13)
    assert ZoneModel.from_json(json.loads(json.dumps(result.model.to_json(), allow_nan=False))) == result.model
    assert json.loads(json.dumps(result.summary(), allow_nan=False))["trusted"] is True


@pytest.mark.parametrize("prior", [PRIOR, None], ids=["known", "unknown"])
@pytest.mark.parametrize("heating", ["heat", "valve", "supply"])
def test_one_heating_column_is_enough(log, heating, prior):
    sparse = log.assign(supply=log["supply"] * log["valve"])[["air", "outdoor", "solar", heating]]
    result = calibrate(sparse[: 14 * DAY], prior)
    assert result.trusted
    assert unseen_error(result.model, sparse) < 0.15
    assert (result.heat_loss is None) == (heating != "heat")


def test_the_size_of_the_building_does_not_matter(log):
    small = log[["air", "outdoor", "solar", "heat"]].resample("h", closed="right", label="right").mean()
    large = small.assign(heat=small["heat"] * 1000)
    assert calibrate(large).heat_loss == pytest.approx(1000 * calibrate(small).heat_loss, rel=0.01)
    assert calibrate(small).heat_loss == pytest.approx(TRUTH.heat_loss, rel=0.15)


def test_gaps_spikes_open_windows_and_disorder_do_little_harm(log):
    dirty = log[: 14 * DAY].copy()
    dirty.iloc[50::97, 0] = 85.0
    dirty.iloc[60::131, 0] = 0.0
    dirty.iloc[8 * DAY : 9 * DAY, 1] = np.nan
    for start in (2 * DAY, 7 * DAY + 100):
        dirty.iloc[start : start + 24, 0] -= 4 * np.exp(-np.arange(24) / 8)
    dirty = dirty.drop(dirty.index[4 * DAY : 5 * DAY + 77])
    result = calibrate(pd.concat([dirty, dirty[:100]]).sample(frac=1, random_state=1), PRIOR)
    assert result.trusted and result.days < 13
    assert unseen_error(result.model, log) < 0.12


def test_daily_airing_is_not_learned_as_heat_loss(log):
    aired = simulate(14, aired=True)
    assert aired["air"].min() < 18.5
    result = calibrate(aired, PRIOR)
    assert result.trusted
    assert 0.9 < result.heat_loss / calibrate(log[: 14 * DAY], PRIOR).heat_loss < 1.01
    assert unseen_error(result.model, log) < 0.2


@pytest.mark.parametrize("missing", ["floor", "solar", "supply", "floor solar supply"])
def test_a_sensor_that_is_absent_or_dies_leaves_a_useful_model(log, missing):
    dying = log.copy()
    dying.loc[log.index[9 * DAY] :, missing.split()] = np.nan
    for poor in (log.drop(columns=missing.split()), dying):
        result = calibrate(poor[: 14 * DAY].drop(columns="heat"), PRIOR)
        assert result.trusted
        assert unseen_error(result.model, poor) < 0.7 * unseen_error(PRIOR, poor)


def test_steady_thermostat_held_data_gives_bounded_values_and_admits_what_it_cannot_tell(log):
    result = calibrate(simulate(14, steady=True).drop(columns="heat"), PRIOR)
    loss, varied = result.estimates["heat_loss"], calibrate(log[: 14 * DAY], PRIOR).estimates["heat_loss"]
    assert abs(loss.value - TRUTH.heat_loss) < 2 * loss.uncertainty
    assert loss.uncertainty > max(varied.uncertainty, 0.05 * loss.value)
    for name in ("air_capacity", "mass_capacity", "air_loss", "mass_loss", "air_to_mass"):
        assert 0.4 < getattr(result.model, name) / getattr(TRUTH, name) < 2.5
    assert result.model.aperture == pytest.approx(PRIOR.aperture)
    assert unseen_error(result.model, log) < unseen_error(PRIOR, log)  # in weather that it never saw


def test_heat_stored_in_the_slab_is_not_learned_as_sun():
    timed = simulate(14, hours_on=range(3, 9))
    assert timed["air"].groupby(timed.index.hour).mean().loc[8:11].is_monotonic_increasing
    result = calibrate(timed[["air", "outdoor", "solar", "supply", "valve"]], PRIOR)
    assert result.estimates["sun"].value < 0.1 * PRIOR.area * 0.04 * timed["solar"].mean()


def test_a_south_window_is_predicted_weeks_later_once_the_place_is_known():
    sunny = simulate(34, south_window=True)
    placed, anywhere = (calibrate(sunny[: 14 * DAY], prior).model for prior in (located(PRIOR, *PLACE), PRIOR))
    assert unseen_error(placed, sunny) < min(0.1, 0.5 * unseen_error(anywhere, sunny))
    assert ZoneModel.from_json(json.loads(json.dumps(placed.to_json()))) == placed
    # Control sees the same window: at noon, a south wall gets the horizontal beam over the tangent of the sun's height.
    noon = np.array([START.timestamp() + 60 * 86400 + 11.5 * 3600])
    _, north, up = sun.direction(noon, *PLACE)[:, 0]
    assert in_season(placed, noon[0]).network().aperture[11] == pytest.approx(-0.06 * north / up, rel=0.2)


def test_the_errors_and_figures_that_a_fit_reports_are_honest(log):
    result = calibrate(log[: 14 * DAY], PRIOR)
    summary = result.summary()
    assert [each["hours"] for each in summary["error_by_lead"]] == [0.5, 1, 2, 3, 5, 8, 12, 16, 24]
    assert expected_error(summary, [12])[0] == pytest.approx(unseen_error(result.model, log), rel=0.6)
    truths = {
        "room_capacity": TRUTH.area * (TRUTH.air_capacity + TRUTH.mass_capacity) / 3600,
        "floor_coupling": TRUTH.area * TRUTH.network().water,
        "gains": TRUTH.area * np.mean(TRUTH.gains),
        "sun": TRUTH.area * np.mean((np.take(TRUTH.aperture, log.index.hour) * log["solar"])[: 14 * DAY]),
    }
    for name, truth in truths.items():
        assert abs(summary["estimates"][name]["value"] - truth) < 3 * summary["estimates"][name]["uncertainty"], name
    assert summary["estimates"]["sun"]["from_data"]
    assert not calibrate(log[:8], PRIOR).estimates["room_capacity"].from_data
    assert set(calibrate(log[: 3 * DAY][["air", "outdoor", "valve"]]).estimates) == {"time_constant"}


def test_a_fit_that_is_no_better_than_the_running_model_is_not_trusted(log):
    result = calibrate(log[: 6 * DAY], PRIOR, running=TRUTH)
    assert not result.trusted and "no better" in result.warnings[0]


@pytest.mark.parametrize("prior", [PRIOR, None], ids=["known", "unknown"])
@pytest.mark.parametrize("rows", [3, 8, 40, DAY])
def test_a_short_log_gives_an_untrusted_model(log, rows, prior):
    result = calibrate(log[:rows], prior)
    assert not result.trusted and "too little" in result.warnings[0]
    assert np.isfinite(forecast(result.model, blanked(log)[-DAY - 9 :])).all()


@pytest.mark.parametrize("heat", [0.0, 500.0])
def test_unchanging_heating_is_not_trusted(log, heat):
    result = calibrate(log[: 5 * DAY][["air", "outdoor"]].assign(air=21.0, heat=heat))
    assert not result.trusted and any("hardly changes" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("kept", "named"), [("air heat", "outdoor"), ("outdoor heat", "air"), ("air outdoor", "heating")]
)
def test_a_missing_column_is_named(log, kept, named):
    with pytest.raises(InputError, match=named):
        calibrate(log[kept.split()])


def test_forecast_with_the_true_model_follows_the_room(log):
    assert unseen_error(TRUTH, log) < 0.06
    assert unseen_error(replace(TRUTH, drive="heat"), log) < 0.06


def test_forecast_never_looks_ahead(log):
    random = np.random.default_rng(2)
    holed = log[:DAY].sample(frac=0.5, random_state=2).sort_index()
    holed = holed.mask(random.random(holed.shape) < 0.4)
    whole = forecast(TRUTH, holed)
    assert np.isfinite(whole).all()
    for end in (20, 21, 57, 100):
        np.testing.assert_allclose(forecast(TRUTH, holed[:end]), whole[:end], atol=1e-9)


def test_forecast_ignores_a_spike_just_before_a_gap(log):
    clean = blanked(log)[13 * DAY : 16 * DAY]
    spiked = clean.copy()
    spiked.iloc[2 * DAY - 1, 0] = 45.0
    np.testing.assert_allclose(forecast(TRUTH, spiked)[2 * DAY :], forecast(TRUTH, clean)[2 * DAY :], atol=0.1)


def test_forecast_refuses_a_log_with_another_kind_of_heating_column(log):
    with pytest.raises(InputError, match="'supply' or 'valve'"):
        forecast(TRUTH, log[["air", "outdoor", "heat"]])


@pytest.mark.parametrize("water", ["supply", "supply flow", "supply return", "flow return"])
def test_heat_is_not_worked_out_from_too_few_water_columns(log, water):
    running = log["valve"]
    full = log.assign(supply=log["supply"] * running, flow=2.4 * running, **{"return": 28.0})
    assert calibrate(full[:DAY][["air", "outdoor", *water.split()]]).model.drive == "water"
