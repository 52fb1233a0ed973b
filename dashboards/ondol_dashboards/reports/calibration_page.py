"""The page of `ondol calibrate --html`: what the fit found, and how well it predicts."""

from datetime import UTC

import numpy as np
import pandas as pd

from ondol_dashboards.reports.axes import Axis
from ondol_dashboards.reports.blocks import Cell, Fact, VerdictBox, columns, facts, note, page, section, table, verdicts
from ondol_dashboards.reports.charts import Band, Line, Mark, ReferenceLine, line_chart
from ondol_dashboards.reports.markup import Block
from ondol_models.calibration import Calibration, expected_error, forecast, signals
from ondol_models.calibration.record import LONGEST
from ondol_models.calibration.result import Validation
from ondol_models.network import Vector
from ondol_models.units import DAY, HOUR
from ondol_models.zone_model import ZoneModel

_TIME, _HOUR_OF_DAY = Axis("UTC", zone=UTC), Axis("Hour of the day, UTC", 0, 24)
_DAY_AHEAD = "Each day's prediction starts from the readings before it, and then sees only the weather and the heating."


def calibration_page(name: str, log: pd.DataFrame, fit: Calibration) -> str:
    """The report on a fit to this log."""
    log = log.sort_index()
    times = signals.seconds(log)
    kept = times >= times[-1] - LONGEST
    log, times = log[kept], times[kept]
    return page(
        f"Calibration of {name}",
        _summary(fit),
        *([_unseen(log, times, fit, fit.trial)] if fit.trial else []),
        _findings(fit),
        _whole_log(log, times, fit),
        subtitle=f"{log.index[0]:%Y-%m-%d} to {log.index[-1]:%Y-%m-%d}",
    )


def _summary(fit: Calibration) -> Block:
    figures = [Fact("Usable data", f"{fit.days:.1f}", "days")]
    if loss := fit.estimates.get("heat_loss"):
        figures.append(Fact(f"{loss.label}, {loss.unit}", str(loss)))
    if fit.trial:
        figures.append(Fact("Error on unseen days", f"{fit.trial.rmse:.2f}", "K"))
        figures.append(Fact("Before calibration", f"{fit.trial.prior_rmse:.2f}", "K"))
    if fit.trusted:
        verdict = VerdictBox(
            "good", "The fit can be trusted", "It is physical, and predicts unseen days better than before."
        )
    else:
        verdict = VerdictBox("bad", "The fit is weak", "A gateway would not put it in control.")
    return section("Result", facts(figures), verdicts([verdict, *(VerdictBox("warn", text) for text in fit.warnings)]))


def _day_ahead(model: ZoneModel, log: pd.DataFrame, times: Vector, start: float) -> Vector:
    """The air as predicted for each day after ``start``, without that day's readings."""
    day, predicted = np.ceil((times - start) / DAY), np.full(len(log), np.nan)
    # Four passes each hide every fourth day, which leaves the filter three to recover.
    for turn in range(4):
        hidden = (day > 0) & (day % 4 == turn)
        blanked = log.assign(**{sensor: log[sensor].mask(hidden) for sensor in ("air", "floor") if sensor in log})
        predicted[hidden] = forecast(model, blanked).to_numpy()[hidden]
    return predicted


def _unseen(log: pd.DataFrame, times: Vector, fit: Calibration, trial: Validation) -> Block:
    recent = times > trial.start - 7 * DAY
    log, times = log[recent], times[recent]
    late = times > trial.start
    predicted, times = _day_ahead(trial.model, log, times, trial.start)[late], times[late]
    spread = 2 * expected_error(fit.summary(), (times - trial.start - 1) % DAY / HOUR)
    curves: list[Mark] = [
        Band("Twice the usual error", times, predicted - spread, predicted + spread, colour=0),
        Line("Measured", times, signals.column(log, "air")[late], colour=5),
        Line("Predicted", times, predicted, colour=0),
    ]
    errors = [
        Line("Calibrated", trial.lead_hours, trial.errors),
        Line("Before calibration", trial.lead_hours, trial.prior_errors),
        Line("Assuming no change", trial.lead_hours, trial.persistence_errors, colour=5, dashed=True),
    ]
    return section(
        "Days that the fit had not seen",
        line_chart("Room temperature", _TIME, Axis("°C"), curves, _DAY_AHEAD),
        line_chart("Error by lead time", Axis("Hours ahead", low=0), Axis("K, root mean square", low=0), errors),
    )


def _findings(fit: Calibration) -> Block:
    rows: list[list[Cell | str]] = [
        [each.label, Cell(f"{each} {each.unit}", note="" if each.from_data else "mostly assumed: the data cannot tell")]
        for each in fit.estimates.values()
    ]
    hours, model = np.arange(24) + 0.5, fit.model
    profiles = [
        line_chart(title, _HOUR_OF_DAY, Axis("W"), [Line("", hours, model.area * np.array(profile), colour)], caption)
        for name, title, profile, colour, caption in (
            ("sun", "Sun that enters", model.usual_sun, 4, "The mean of the last ten days."),
            ("gains", "People and appliances", model.gains, 3, "Below zero, a loss that the model lacks."),
        )
        if name in fit.estimates
    ]
    return section(
        "What the fit found",
        table(["Figure", "Value"], rows),
        note("± is one standard deviation."),
        columns(*profiles),
    )


def _whole_log(log: pd.DataFrame, times: Vector, fit: Calibration) -> Block:
    curves: list[Mark] = [
        Line("Measured", times, signals.column(log, "air"), colour=5),
        Line("Fitted", times, _day_ahead(fit.model, log, times, times[0] + DAY / 2), colour=0),
    ]
    if fit.trial:
        curves.append(ReferenceLine("Held back", fit.trial.start, vertical=True))
    by_heat = fit.model.drive == "heat"
    heating = signals.metered_heat(log) if by_heat else signals.water(log)[0]
    outdoor = Line("", times, signals.column(log, "outdoor"), colour=1)
    return section(
        "The whole log",
        line_chart("Room temperature", _TIME, Axis("°C"), curves, _DAY_AHEAD),
        columns(
            line_chart("Heating", _TIME, Axis("W" if by_heat else "Share of the time"), [Line("", times, heating)]),
            line_chart("Outdoors", _TIME, Axis("°C"), [outdoor]),
        ),
    )
