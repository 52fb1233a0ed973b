"""Works out which columns of a table say when, where and what."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ondol_gateway.logs.roles import KEY_ROLES, find_named, is_date_name, is_time_name, plain_name
from ondol_gateway.logs.table import LogTable
from ondol_gateway.logs.time_columns import calendar_columns, sample_numbers, time_columns
from ondol_gateway.logs.units import split_unit

_VALUE_NAMES = ("value", "state", "reading", "wert", "val", "mean")
_ENTITY_NAMES = (
    "entityid", "entity", "statisticid", "field", "variable", "parameter", "metric", "series", "item", "key", "tag",
    "sensor", "sensorid", "name", "topic", "channel", "measurement", "device",
)  # fmt: skip
_ENTITY_NAMES_IF_TEXT = ("tags", "id", "location", "devicename", "sensorname")
_FLUX_BOOKKEEPING = ("", "result", "table", "_start", "_stop")


@dataclass(frozen=True)
class Layout:
    """Column numbers. `entities` together name a row's series, and a long-form table has one `value` column."""

    time: int
    date: int | None
    zone: int | None
    value: int | None
    unit: int | None
    entities: list[int]
    calendar: tuple[int, ...] = ()  # year, month, day and perhaps hour, minute and second, in place of `time`
    mean: int | None = None  # Home Assistant's statistics have a meter's value in `state`, and a sensor's here

    @property
    def columns(self) -> list[int]:
        """All of them."""
        single = (self.time, self.date, self.zone, self.value, self.mean, self.unit)
        return [at for at in (*single, *self.entities, *self.calendar) if at is not None]


def find_layout(table: LogTable, chosen: Mapping[str, str]) -> Layout:
    """The layout, from `--column` where that names a header, else from the headers and the first rows."""
    header, report = table.header, table.report
    candidates = [[name, f"#{at + 1}"] for at, name in enumerate(header)]
    named = {role: find_named(role, chosen[role], candidates, report) for role in KEY_ROLES if chosen.get(role)}
    taken = {name.casefold() for name in chosen.values() if name}

    def columns(role: str, fits: Callable[[str], bool]) -> list[int]:
        if (at := named.get(role)) is not None:
            return [at]
        if chosen.get(role) == "":
            return []
        return [at for at, name in enumerate(header) if fits(name) and name.casefold() not in taken]

    def holds_names(at: int) -> bool:
        return not len(sample_numbers(table, at))

    calendar = () if named.keys() & {"time", "date"} else calendar_columns(table)
    if calendar:
        time, date = calendar[0], None
    else:
        times, dates = columns("time", is_time_name), columns("date", is_date_name)
        time, date = time_columns(table, times, dates, is_named=named.get("time") is not None)
    zones = columns("zone", lambda name: plain_name(name) == "zone" and not split_unit(name)[1]) or [
        at for at in columns("zone", lambda name: plain_name(name) in ("room", "raum")) if holds_names(at)
    ]
    zone = zones[0] if zones else None
    values = columns("value", lambda name: plain_name(name) in _VALUE_NAMES)
    entities = columns("entity", lambda name: plain_name(name) in _ENTITY_NAMES)
    if named.get("entity") is None:
        entities += [
            at for at in columns("entity", lambda name: plain_name(name) in _ENTITY_NAMES_IF_TEXT) if holds_names(at)
        ]
    units = columns("unit", lambda name: plain_name(name) in ("unit", "units", "unitofmeasurement", "einheit"))
    unit = units[0] if units else None
    if not (values and entities):
        entities = [at for at in entities if at != zone and table.column_sample(at) and holds_names(at)]
        return Layout(
            time, date, zone, None, unit if unit is not None and holds_names(unit) else None, entities, calendar
        )
    value = min(values, key=lambda at: (plain_name(header[at]) != "value", plain_name(header[at]) == "mean"))
    mean = next((at for at in values if at != value and plain_name(header[at]) == "mean"), None)
    if header[value] == "_value" and "entity" not in named:  # in a Flux result every other column is a tag
        others = (time, zone, value, *entities)
        entities += [at for at, name in enumerate(header) if name not in _FLUX_BOOKKEEPING and at not in others]
    return Layout(time, date, zone, value, unit, [at for at in entities if at not in units], calendar, mean)
