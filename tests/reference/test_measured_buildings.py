"""Calibration on measured buildings of which only the log is known."""

import numpy as np
import pandas as pd
import pytest

from ondol_models.calibration import calibrate, forecast
from support import reference_data


@pytest.mark.parametrize(("name", "limit"), [("twinhouse", 0.7), ("darkgreybox", 0.35), ("supply-only", 0.8)])
def test_whole_unseen_days_are_predicted_far_better_than_by_persistence(name, limit):
    log = pd.read_csv(reference_data(f"logs/{name}-hourly.csv"), index_col="time", parse_dates=True)
    split = int(0.6 * len(log))
    model, row, ours, persistence = calibrate(log[:split]).model, np.arange(len(log)) - split, [], []
    for shift in range(0, 48, 6):
        hidden = (row >= shift) & ((row - shift) // 24 % 2 == 0)
        partial = log.assign(air=log["air"].mask(hidden))
        ours.extend((forecast(model, partial) - log["air"])[hidden])
        persistence.extend((partial["air"].ffill() - log["air"])[hidden])
    assert np.sqrt(np.nanmean(np.square(ours))) < limit * np.sqrt(np.nanmean(np.square(persistence)))


def test_the_armadillo_cells_heat_loss_is_near_the_published_51_w_per_k():
    log = pd.read_csv(reference_data("logs/armadillo.csv"))
    log.index = pd.to_datetime(log["Time"], unit="s", utc=True)
    log = log.rename(columns={"T_int": "air", "T_ext": "outdoor", "I_sol": "solar", "P_hea": "heat"})
    assert calibrate(log).heat_loss == pytest.approx(51, rel=0.1)
