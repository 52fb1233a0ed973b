"""Turns a column of numbers into measurements in the log's units, or stops where the unit is in doubt."""

import re

import numpy as np
import pandas as pd

from ondol_gateway.logs import meters
from ondol_gateway.logs.numbers import Column, parse_numbers
from ondol_gateway.logs.report import LogReport
from ondol_gateway.logs.roles import ROLES, plain_name, quantities_of
from ondol_gateway.logs.units import Unit, find_unit, unit_names

_NO_READING = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -32768)
_NO_READING_IF_FAR_OUT = (9999, 99999, 999999, 32767, 65535)  # a power or a flow can also be these
_WARMEST_MEDIAN = {"air": 45, "outdoor": 45, "setpoint": 45, "floor": 55, "supply": 90, "return": 85}  # °C
_COLDEST_INDOOR_MEDIAN = 35  # °F
_ENERGY_NAME = re.compile(r"(?!.*(power|leistung|vermogen|puissance)).*(energ(y|ie|ia)|warmemenge|generated)")
_ENERGY_OPTIONS = "--unit heat=kWh for a meter's total, heat=kWh/row for each row's own energy, or heat=W"


def measurements(
    column: Column, times: pd.DatetimeIndex, zones: np.ndarray | None, report: LogReport
) -> tuple[np.ndarray, Unit | None]:
    """The column's values in the log's unit, NaN where there is no reading, and the unit they came in if known."""
    values, cell_units = parse_numbers(column, report)
    _drop_marks(values, column, report)
    if column.divisor != 1:
        values /= column.divisor
        report.note(f"{column} divided by {column.divisor}, as the file states")
    if not np.isfinite(values).any():
        report.note(f"{column} has no readings")
    _refuse_thousands(values, column, report)
    unit = column.forced_unit or column.unit or next(iter(cell_units), None)
    if unit and not (column.forced_unit or column.unit) and column.role in ("heat", "solar"):
        bare = ~np.any(list(cell_units.values()), axis=0)
        if unit.quantity != "energy" and (values[bare] >= 100).any():  # as 900 beside 1.3 K
            unit = find_unit("W" if column.role == "heat" else "W/m2")
    if not unit and column.role == "heat":
        _refuse_energy(values, times, zones, column, report)
    if unit := unit or _unstated_unit(column, values, report):
        values = _converted(values, unit, cell_units, column, report)
        if unit.quantity.startswith("energy"):
            values = _power(values, unit, times, zones, column, report)
    _drop_impossible(values, column, report)
    return values, unit


def _drop_marks(values: np.ndarray, column: Column, report: LogReport) -> None:
    odd = np.flatnonzero((values <= max(_NO_READING)) | (values >= min(_NO_READING_IF_FAR_OUT)))
    marked = odd[np.isin(values[odd], _NO_READING) | np.isinf(values[odd])]
    values[marked] = np.nan
    if column.role in ("heat", "flow") and len(coded := odd[np.isin(values[odd], _NO_READING_IF_FAR_OUT)]):
        others = np.nan_to_num(np.delete(values, coded))
        if others.any():
            marked = np.union1d(marked, coded[values[coded] > 3 * others.max()])
            values[marked] = np.nan
    report.dropped(column.cells.index[marked], f"{column} values such as -999 that stand for no reading")


def _refuse_thousands(values: np.ndarray, column: Column, report: LogReport) -> None:
    """Stop at 754 and 1.336 in one column, where no other number shows that the point is a decimal one."""
    if column.decimal is None and column.role in ("heat", "solar"):
        broken = values % 1 > 0
        if broken.any() and (values >= 100).any() and ((values[broken] > 1) & (values[broken] < 100)).all():
            thousands = (values[broken] * 1000).round(6)
            if not (thousands % 1).any() and (thousands % 10).any():
                raise report.error(
                    f"{column} is {values[broken][0]:.3f}, where the mark could be decimal or stand for thousands; "
                    "give the decimal mark with --decimal point or --decimal comma",
                    column.cells.index[broken][0],
                )


def _refuse_energy(
    values: np.ndarray, times: pd.DatetimeIndex, zones: np.ndarray | None, column: Column, report: LogReport
) -> None:
    """Stop at a heat without a unit whose name or course is an energy's. The log CSV's own column is in watts."""
    if _ENERGY_NAME.match(plain_name(column.name)):
        raise report.error(f"{column} has no unit, and is named as an energy; give {_ENERGY_OPTIONS}")
    if zones is None and times.is_monotonic_increasing:
        courses = [values[np.isfinite(values)]]
    else:
        courses = [values[read] for _, read in meters.readings_by_zone(values, times, zones)]
    if any(map(meters.must_be_total, courses)):
        if column.name.casefold() != "heat":
            raise report.error(f"{column} has no unit, and rises as a meter does; give {_ENERGY_OPTIONS}")
        report.note("heat is taken as W, but rises as a meter does; for a meter's total give --unit heat=kWh")


def _converted(
    values: np.ndarray, unit: Unit, cell_units: dict[Unit, np.ndarray], column: Column, report: LogReport
) -> np.ndarray:
    role = column.role
    quantities = quantities_of(role)
    for stated in (unit, *cell_units):
        if stated.quantity not in quantities or stated.quantity != unit.quantity:
            raise report.error(
                f"{column} is in {stated.name}, which is not one of {unit_names(*quantities)}; choose another column "
                f"with --column {role}=NAME, or give the true unit with --unit {role}=UNIT"
            )
    if unit.name == "°F" and role != "outdoor" and not column.forced_unit and not cell_units:
        known = values[np.isfinite(values) & (values != 0)]  # a supply of 0 is off
        if len(known) and (median := np.median(known)) < _COLDEST_INDOOR_MEDIAN:
            raise report.error(f"{column} is about {median:.0f}, too cold for °F; give --unit {role}=C or {role}=F")
    converted: np.ndarray = values * unit.scale + unit.offset
    for stated, rows in cell_units.items():
        converted[rows] = values[rows] * stated.scale + stated.offset
    if role == "supply":
        converted[values == 0] = 0
    for stated in dict.fromkeys((unit, *cell_units)):
        if (stated.scale, stated.offset) != (1, 0):
            report.note(f"{column} converted from {stated.name}")
    return converted


def _drop_impossible(values: np.ndarray, column: Column, report: LogReport) -> None:
    spec, lines = ROLES[column.role], column.cells.index
    impossible = (values < spec.low) | (values > spec.high)
    if impossible.any():
        bounds = f"outside {spec.low:g} to {spec.high:g}"
        # A dead sensor repeats one wrong value; a wrong unit or column gives many.
        if impossible.sum() > 0.2 * np.isfinite(values).sum() and len(np.unique(values[impossible])) > 2:
            raise report.error(
                f"{column} is {values[impossible][0]:g}, and {bounds} in {impossible.sum()} rows; "
                f"check --column {column.role}=NAME and --unit {column.role}=UNIT",
                lines[impossible][0],
            )
        if not column.unchecked:
            report.dropped(lines[impossible], f"{column} values {bounds}")
            values[impossible] = np.nan


def _unstated_unit(column: Column, values: np.ndarray, report: LogReport) -> Unit | None:
    """Per cent for a valve that shows it. Stops where the values cannot be in the log's own unit."""
    role, known = column.role, values[np.isfinite(values)]
    if not len(known):
        return None
    warmest = _WARMEST_MEDIAN.get(role, np.inf)
    if known.max() > warmest and (median := np.median(known)) > warmest and np.ptp(known):
        likely = "K" if median > 230 else "F"
        raise report.error(
            f"{column} is about {median:.0f}, too warm for °C; give its unit with --unit {role}={likely} "
            f"(--unit temperature={likely} for all temperatures, or --unit {role}=C)"
        )
    if ROLES[role].quantity == "share" and (known > 1).sum() > 0.05 * (known > 0).sum():
        if not 10 < known.max() <= 100:
            raise report.error(f"{column} reaches {known.max():g}; give --unit {role}=% or --unit {role}=0-1")
        return find_unit("%")
    if role == "flow" and (known > 200).mean() > 0.05:
        raise report.error(f"{column} reaches {known.max():g}, a lot for l/min; give --unit flow=l/h or flow=l/min")
    if role == "heat" and 0 < known.max() < 50:
        report.note(f"{column} is taken as W, but stays under 50; for kilowatts give --unit heat=kW")
    elif role == "solar" and 0 < known.max() < 1.5:
        report.note(f"{column} is taken as W/m², but stays under 1.5; see --unit solar=kW/m2")
    elif role == "flow" and known.max() > 60:
        report.note(f"{column} is taken as l/min, but reaches {known.max():g}; see --unit flow=l/h")
    return None


def _power(
    joules: np.ndarray, unit: Unit, times: pd.DatetimeIndex, zones: np.ndarray | None, column: Column, report: LogReport
) -> np.ndarray:
    """Mean watts. A total's fill every row back to its reading before."""
    seconds = times.to_numpy("datetime64[us]").astype(np.int64) / 1e6
    watts, dropped = np.full(len(joules), np.nan), np.zeros(len(joules), bool)
    for rows, read in meters.readings_by_zone(joules, times, zones):
        if unit.quantity != "energy":
            watts[read] = meters.power_by_row(joules[read], seconds[read])
            continue
        if not meters.could_be_total(joules[read]):
            raise report.error(
                f"{column} is an energy, but falls as no meter's total does; "
                f"if each row holds the energy of its own interval, give --unit heat={unit.name}/row"
            )
        dropped[read] = meters.misread(joules[read])
        good = read[~dropped[read]]
        power = meters.power_from_total(joules[good], seconds[good])
        dropped[good[1:]] = np.isnan(power[1:])
        watts[rows] = np.append(power, np.nan)[np.searchsorted(seconds[good], seconds[rows])]
    report.dropped(column.cells.index[dropped], f"{column} readings where the meter went back or leapt")
    return watts
