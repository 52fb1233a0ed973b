"""Files that other people's systems wrote."""

import pandas as pd
import pytest

from ondol_gateway.logs import LogOptions, read_logs
from support import reference_data

NAN = float("nan")
GRAFANA = "temperature.mean {measurement_interpolationtype: Continuous_Instantaneous, sensor_device: WS301}"
TWINHOUSE = {"air": "o5_aroom_living_110_AT", "flow": "o5_UFH_all_afterELheat_VFR"}


@pytest.mark.parametrize(
    ("name", "options", "rows", "start", "first"),
    [
        ("logs/armadillo", {}, 233, "1970-01-01", {"air": 26.70106, "outdoor": 15.41896, "solar": 14.24235, "heat": 0}),
        ("logs/darkgreybox-hourly", {}, 792, "2019-12-23", {"air": 18.14, "outdoor": 5.4, "heat": 0}),
        ("logs/twinhouse-hourly", {}, 1036, "2019-02-01 10:00", {"air": 20.97, "heat": 3251.34}),
        ("logs/twinhouse-10min", {"columns": TWINHOUSE, "units": {"flow": "l/h"}}, 6210, "2019-02-01 10:40",
         {"air": 21.3, "outdoor": 1.1, "solar": 138.1, "flow": 1028 / 60}),
        ("exports/boiler-semicolons", {"timezone": "Europe/Paris"}, 1438, "2025-01-01 23:03:05",
         {"supply": 38.6, "outdoor": 8.6}),
        ("exports/chronograf", {"columns": {"heat": "kWh.first_value"}}, 291, "2026-02-13 09:00", {"heat": NAN}),
        ("exports/grafana", {"columns": {"outdoor": GRAFANA}}, 720, "2017-06-13 22:00", {"outdoor": 13.2}),
        ("exports/home-assistant", {"columns": {"heat": "sensor.washing_machine_power"}}, 1184, "2025-09-17 16:00",
         {"heat": 0.321}),
        ("exports/influxdb", {"columns": {"air": "Ch001_accrest_g"}}, 906, "2016-08-17 21:00:01", {"air": 5.631}),
        ("exports/unnamed-index", {}, 6905, "2021-10-25",
         {"air": 19.60727, "outdoor": 9.7}),
    ],
)  # fmt: skip
def test_reads(name, options, rows, start, first):
    frame = read_logs([reference_data(f"{name}.csv")], LogOptions(**options)).frame
    assert (len(frame), frame.index[0]) == (rows, pd.Timestamp(start, tz="UTC"))
    assert frame[list(first)].iloc[0].to_dict() == pytest.approx(first, abs=1e-5, nan_ok=True)


def test_a_meter_gives_back_the_energy_that_it_counted():
    path = reference_data("exports/chronograf.csv")
    watts = read_logs([path], LogOptions(columns={"heat": "kWh.first_value"})).frame["heat"]
    hours = watts.index.to_series().diff() / pd.Timedelta(hours=1)
    total = pd.read_csv(path)["kWh.first_value"].dropna()
    assert (watts * hours).sum() / 1000 == pytest.approx(total.iloc[-1] - total.iloc[0])
