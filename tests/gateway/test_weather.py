"""A forecast that the outdoor probe refutes."""

import pytest

from gateway.fake_node import START
from ondol_gateway.control.weather import Weather


def expected(probes, forecast=9.0):
    """The outdoor temperature and sun for six hours ahead, after the probe's hourly readings."""
    weather = Weather(50.8, 4.4)
    for hour, probe in enumerate(probes):
        now = START + 3600 * (4 + hour)
        weather.update(now, None, {"start": now, "step": 3600, "outdoor": [forecast] * 36, "solar": [300] * 36})
        weather.document(now, probe)
    outdoor, solar, _ = weather.hourly(now, 36)
    assert weather.over(now - 100, now + 200)[0] == forecast  # the probe is judged against it
    return outdoor[6], solar[6]


@pytest.mark.parametrize("colder", [7, 10, 15])
def test_a_fog_that_was_forecast_as_sun_lowers_the_forecast(colder):
    outdoor, solar = expected([9, 9 - colder, 9 - colder])
    assert (outdoor, solar) == pytest.approx((9 - colder, 0))


@pytest.mark.parametrize("probes", [[7, 7, 7], [9, 9, -1], [17, 17, 17], [-1, -1, 9], [-1, -1, None]])
def test_a_usual_error_one_cold_reading_or_sun_on_the_probe_leaves_the_forecast_alone(probes):
    assert expected(probes) == pytest.approx((9, 300))
