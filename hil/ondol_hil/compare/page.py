"""A comparison as one HTML page."""

from zoneinfo import ZoneInfo

import numpy as np

from ondol_dashboards import reports as kit
from ondol_hil.compare import figures
from ondol_hil.compare.comparing import ONDOL, ThermostatComparison
from ondol_hil.compare.figures import LABELS
from ondol_hil.compare.rivals import RIVALS
from ondol_hil.compare.scoring import BAND, MINUTES_A_DAY

_COLOURS = dict(zip(LABELS, (0, 1, 3, 4), strict=True))
_BAND_COLOUR = 2
_SHOWN = slice(-3 * MINUTES_A_DAY, None, 5)  # more days would blur the lines on a phone


def comparison_page(comparison: ThermostatComparison) -> str:
    """The whole document."""
    rooms = list(comparison.trial.site.zones)
    return kit.page(
        f"{comparison.trial.site.name}: ondol beside three thermostats",
        kit.section("In this simulation", kit.verdicts(figures.judgements(comparison))),
        kit.section("A day, on average", _bars(comparison), _table(comparison), kit.note(figures.DISCOMFORT)),
        kit.section("What a simulation can tell", kit.bullets(figures.limits(comparison))),
        kit.section(
            "Room by room",
            "Discomfort in K h a day, and the true air temperature over the last days of the run.",
            _room_table(comparison),
            *(_room_chart(comparison, column, room) for column, room in enumerate(rooms)),
            new_page=True,
        ),
        kit.section("The weather", _weather(comparison)),
        kit.section(
            "The rivals",
            kit.bullets(f"{rival.label}: after {rival.description}." for rival in RIVALS.values()),
            kit.note("These restate each project's default settings. They are not the projects' own programs."),
        ),
        subtitle=figures.conditions(comparison),
    )


def _bars(comparison: ThermostatComparison) -> kit.Block:
    charts = []
    for key, measure in figures.measures(comparison).items():
        if key in ("discomfort", "bought_kwh", "cost", "switchings"):
            bars = [kit.Bar(LABELS[n], measure.of(o.home), _COLOURS[n]) for n, o in comparison.outcomes.items()]
            charts.append(kit.bar_chart(f"{measure.label}, {measure.unit}", bars, digits=measure.digits))
    return kit.columns(*charts)


def _table(comparison: ThermostatComparison) -> kit.Block:
    homes = [outcome.home for outcome in comparison.outcomes.values()]
    rows: list[list[kit.Cell | str]] = [
        [kit.Cell(m.label, note=m.unit), *map(m.text, homes)] for m in figures.measures(comparison).values()
    ]
    return kit.table(["Per day", *LABELS.values()], rows)


def _room_table(comparison: ThermostatComparison) -> kit.Block:
    rows = [
        [room, *(f"{outcome.rooms[room].discomfort:.2f}" for outcome in comparison.outcomes.values())]
        for room in comparison.trial.site.zones
    ]
    return kit.table(["Room", *LABELS.values()], rows)


def _room_chart(comparison: ThermostatComparison, column: int, room: str) -> kit.Block:
    times, low = comparison.times[_SHOWN], comparison.setpoints[_SHOWN, column] - BAND
    high = np.full(len(times), max(comparison.trial.site.zones[room].setpoints) + BAND)
    marks: list[kit.Mark] = [kit.Band("Comfortable", times, low, high, _BAND_COLOUR)]
    for name in (*RIVALS, ONDOL):
        air = comparison.outcomes[name].air[_SHOWN, column]
        marks.append(kit.Line(LABELS[name], times, air, _COLOURS[name], dashed=name != ONDOL))
    return kit.line_chart(room, _clock(comparison), kit.Axis("°C"), marks)


def _weather(comparison: ThermostatComparison) -> kit.Block:
    times = comparison.times[::15]
    outdoor, solar = comparison.trial.weather.at(times.astype(float))
    return kit.columns(
        kit.line_chart("Outdoor air", _clock(comparison), kit.Axis("°C"), [kit.Line("", times, outdoor, 1)]),
        kit.line_chart("Sunshine", _clock(comparison), kit.Axis("W/m²", low=0), [kit.Line("", times, solar, 4)]),
    )


def _clock(comparison: ThermostatComparison) -> kit.Axis:
    return kit.Axis("Local time", zone=ZoneInfo(comparison.trial.site.timezone))
