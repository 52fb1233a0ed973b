"""A comparison in words and numbers, alike for the terminal, the page and JSON."""

from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any

from ondol_dashboards.reports import VerdictBox
from ondol_hil.compare.comparing import ONDOL, ThermostatComparison
from ondol_hil.compare.rivals import RIVALS
from ondol_hil.compare.scoring import BAND, Score
from ondol_models.planning import BOILER_EFFICIENCY

LABELS = {ONDOL: "ondol"} | {name: rival.label for name, rival in RIVALS.items()}
DISCOMFORT = (
    f"Discomfort counts kelvin-hours more than {BAND:g} K below the scheduled setpoint or above the room's highest "
    f"one. Two hours at {BAND + 1:g} K below the setpoint score 2."
)
_BOUGHT = {"heat_pump": "Electricity", "boiler": "Fuel", "district": "Metered heat"}
_UNNOTICED = 0.05  # K h per room and day
_SAME_SHARE = 0.01
_FEW_DAYS = 7


@dataclass(frozen=True)
class Metric:
    """A field of ``Score``, and how it is shown."""

    key: str
    label: str
    unit: str
    digits: int

    def of(self, score: Score) -> float:
        """Its value."""
        return float(getattr(score, self.key))

    def text(self, score: Score) -> str:
        """Its value, rounded."""
        return f"{self.of(score):.{self.digits}f}"


def measures(comparison: ThermostatComparison) -> dict[str, Metric]:
    """What there is to show, by key. All are per day."""
    site = comparison.trial.site
    found = [
        Metric("discomfort", "Discomfort", "K h per room", 2),
        Metric("too_cold", "Too cold", "K h per room", 2),
        Metric("too_warm", "Too warm", "K h per room", 2),
        Metric("mean_air", "Mean air", "°C", 2),
        Metric("heat_kwh", "Heat", "kWh", 1),
        Metric("bought_kwh", _BOUGHT[site.source.kind], "kWh", 1),
        Metric("cost", "Cost", site.prices.currency, 2),
        Metric("switchings", "Switchings", "per valve", 1),
    ]
    return {measure.key: measure for measure in found if measure.key != "cost" or comparison.prices is not None}


def conditions(comparison: ThermostatComparison) -> str:
    """What was simulated."""
    trial = comparison.trial
    return (
        f"A simulation of {trial.days:g} days from {datetime.fromtimestamp(trial.start, UTC):%Y-%m-%d}, of which the "
        f"last {trial.days - trial.learning_days:g} are scored. Weather: {trial.weather_file or 'generated'}. "
        f"Seed {trial.seed}. Sensors: {', '.join(sorted(trial.sensors))}."
    )


def judgements(comparison: ThermostatComparison) -> list[VerdictBox]:
    """ondol against the most comfortable rival, which is also the yardstick for the bill."""
    name, shown = LABELS[comparison.best_rival], measures(comparison)
    ours, theirs = comparison.outcomes[ONDOL].home, comparison.outcomes[comparison.best_rival].home
    detail = f"{ours.discomfort:.2f} against {theirs.discomfort:.2f} K h of discomfort per room and day."
    if abs(ours.discomfort - theirs.discomfort) < _UNNOTICED:
        found = [VerdictBox("info", f"ondol is as comfortable as the best rival, {name}", detail)]
    elif ours.discomfort < theirs.discomfort:
        found = [VerdictBox("good", f"ondol is more comfortable than the best rival, {name}", detail)]
    else:
        found = [VerdictBox("warn", f"ondol is less comfortable than {name}", detail)]
    for measure in (shown[key] for key in ("bought_kwh", "cost") if key in shown):
        more, yardstick = measure.of(ours) - measure.of(theirs), abs(measure.of(theirs))
        detail = f"{measure.text(ours)} against {measure.text(theirs)} {measure.unit} a day"
        if measure.key == "bought_kwh":
            detail += f", with the air at {ours.mean_air:.1f} against {theirs.mean_air:.1f} °C on average"
        if abs(more) <= _SAME_SHARE * yardstick:
            found.append(VerdictBox("info", f"{measure.label}: about the same as with {name}", detail + "."))
        else:
            size = f"{100 * abs(more) / yardstick:.0f} % " if abs(more) < 10 * yardstick else ""
            title = f"{measure.label}: {size}{'more' if more > 0 else 'less'} than with {name}"
            found.append(VerdictBox("warn" if more > 0 else "good", title, detail + "."))
    return found


def limits(comparison: ThermostatComparison) -> list[str]:
    """What the reader must know before believing it."""
    trial, site = comparison.trial, comparison.trial.site
    found = [
        "This is a home like yours, not a measurement of it. Floors, areas and schedules come from the site file. "
        "Windows, walls, sunshine and people are guessed, and each seed guesses anew: try a few.",
        "Trust differences that hold over several seeds more than the amounts. These days do not make a yearly bill.",
        "The rivals have their default settings and do not warm up ahead of a schedule. Tuned, they may do better.",
    ]
    if site.source.controls_supply:
        found.append("ondol chooses the water temperature, while the rivals get the heat source's own curve.")
    if any(zone.min_floor is not None for zone in site.zones.values()):
        found.append("Only ondol keeps min_floor. The heat and the warmer air that this takes count against it.")
    if site.source.kind == "heat_pump":
        found.append("The heat pump's efficiency is a formula, without defrosting, cycling losses or a power limit.")
    elif site.source.kind == "boiler":
        found.append(f"The boiler is taken to be {100 * BOILER_EFFICIENCY:.0f} % efficient at all times.")
    if comparison.prices is None and site.prices.file:
        found.append("There is no cost, since the price file does not cover the scored days. Choose them with --start.")
    elif comparison.prices is None:
        found.append("There is no cost, which needs a price or a price file under [prices] in the site file.")
    elif site.source.kind != "heat_pump":
        found.append(f"The site file's prices are taken as those of a kWh of {_BOUGHT[site.source.kind].lower()}.")
    if min(trial.learning_days, trial.days - trial.learning_days) < _FEW_DAYS:
        found.append("The run is short: ondol has had little time to learn, or heat left in the floors skews the bill.")
    if comparison.lost_messages:
        found.append(f"{comparison.lost_messages} MQTT messages were lost, so this run may not repeat.")
    return found


def document(comparison: ThermostatComparison) -> dict[str, Any]:
    """What ``--json`` prints."""
    trial = comparison.trial
    return {
        "version": 1,
        "site": trial.site.name,
        **{key: getattr(trial, key) for key in ("start", "days", "learning_days", "seed", "weather_file")},
        "sensors": sorted(trial.sensors),
        "source": trial.site.source.kind,
        "currency": None if comparison.prices is None else trial.site.prices.currency,
        "best_rival": comparison.best_rival,
        "controllers": {
            name: asdict(outcome.home) | {"rooms": {room: asdict(score) for room, score in outcome.rooms.items()}}
            for name, outcome in comparison.outcomes.items()
        },
        "limits": limits(comparison),
    }
