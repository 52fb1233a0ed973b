"""A verdict on each criterion, with the figures that decide it."""

import math
from dataclasses import dataclass
from typing import Literal

from ondol_models.floor.assessment import USES, Assessment
from ondol_models.floor.feel import COMFORTABLE_CONTACT, CSN_NAMES, SENSATION_NAMES
from ondol_models.materials import MATERIALS

Status = Literal["pass", "caution", "fail", "note"]

_DISSATISFIED = (10.0, 15.0)  # per cent, up to which comfort passes, and is a caution
_COOL_CLASS = 4
_COLD_CSN_CLASS = 4
_MODEL_ERROR = 0.03


@dataclass(frozen=True)
class Judgement:
    """A ``note`` is a criterion with nothing to measure it against."""

    criterion: str
    title: str
    status: Status
    detail: str


def judge(result: Assessment) -> list[Judgement]:
    """The same criteria in the same order for every floor."""
    criteria = (
        ("output", "Output", _output),
        ("surface", "Surface limit", _surface),
        ("downward_loss", "Downward loss", _downward),
        ("comfort", "Comfort, heated", _comfort),
        ("feel", "Feel, unheated", _feel),
        ("heat_absorption", "Heat absorption", _absorption),
        ("warm_up", "Warm-up", _warm_up),
        ("model", "Control model", _model),
    )
    return [Judgement(key, title, *rule(result)) for key, title, rule in criteria]


def duration(seconds: float) -> str:
    """In minutes or hours.

    >>> duration(1500), duration(9000)
    ('25 min', '2.5 h')
    """
    return f"{seconds / 60:.0f} min" if seconds < 3570 else f"{seconds / 3600:.1f} h"


def extra_eps_mm(result: Assessment) -> int | None:
    """The insulation to add for the loss aimed at, as a thickness of EPS. None if the floor gives no heat."""
    return math.ceil(1000 * result.insulation.thickness(MATERIALS["eps"].conductivity)) if result.insulation else None


def _output(result: Assessment) -> tuple[Status, str]:
    output, load = result.steady.output, result.conditions.load
    if output <= 0:
        return "fail", "The room gets no heat: all of it goes downward."
    most = max(result.at(result.max_water).output, 0.0)
    if load is None:
        return "note", f"{output:.1f} W/m². The surface limit allows up to {most:.0f} W/m²."
    given = f"{output:.1f} W/m² for a load of {load:g}"
    if load > most:
        return "fail", f"{given}. The surface limit allows only {most:.0f} W/m², whatever the water."
    needed = f"{given}, which takes water at a mean of {result.water_for(load):.1f} °C."
    return "pass" if output >= load else "fail", needed


def _surface(result: Assessment) -> tuple[Status, str]:
    peak, inlet, limit = result.steady.peak_surface, result.inlet_peak, result.conditions.surface_limit
    detail = f"{peak:.1f} °C over the pipes and {inlet:.1f} °C at the loop's start, against a limit of {limit:g} °C."
    if peak > limit:
        remedy = f" Keep the water's mean under {math.floor(10 * result.max_water) / 10:.1f} °C."
        return "fail", detail + (remedy if result.max_water > result.conditions.air else "")
    return "caution" if inlet > limit else "pass", detail


def _downward(result: Assessment) -> tuple[Status, str]:
    loss, share, aim = result.steady.downward, result.loss_share, result.conditions.loss_share
    if share is None or result.insulation is None:
        return "fail", f"{loss:.1f} W/m², with nothing left for the room."
    if loss < 0:
        return "pass", f"None: the floor gains {-loss:.1f} W/m² from below."
    detail = f"{loss:.1f} W/m², or {100 * share:.1f} % of the output, against an aim of {100 * aim:g} %."
    if share <= aim:
        return "pass", detail
    millimetres = extra_eps_mm(result)
    detail += f" Another {millimetres} mm of EPS ({result.insulation.extra:.2f} m²K/W) would meet it at this output."
    if result.buildup.below == "heated":
        return "caution", f"{detail} The heat goes to the room below."
    return "fail", detail


def _comfort(result: Assessment) -> tuple[Status, str]:
    surface, share = result.steady.mean_surface, result.dissatisfied
    detail = f"{share:.1f} % of people would dislike a floor at {surface:.1f} °C (ISO 7730)."
    coldest, warmest = COMFORTABLE_CONTACT
    lasting = coldest <= surface <= warmest
    if not lasting:
        detail += f" Long contact is pleasant only from {coldest:g} to {warmest:g} °C."
    if share > _DISSATISFIED[1]:
        return "fail", detail
    return "pass" if share <= _DISSATISFIED[0] and lasting else "caution", detail


def _feel(result: Assessment) -> tuple[Status, str]:
    feel = result.feel
    cold = feel.sensation_class >= _COOL_CLASS or feel.csn_class >= _COLD_CSN_CLASS
    return "caution" if cold else "pass", (
        f"{SENSATION_NAMES[feel.sensation_class].capitalize()}, class {feel.sensation_class} of 6. A bare foot cools "
        f"by {feel.csn_drop:.1f} K, which ČSN 73 0540 calls {CSN_NAMES[feel.csn_class]}."
    )


def _absorption(result: Assessment) -> tuple[Status, str]:
    index, limit = result.feel.heat_absorption, result.conditions.absorption_limit
    detail = f"Y is {index:.1f} W/m²K, against a limit of {limit:g} for {USES[result.conditions.use][1]}."
    return ("pass", detail) if index <= limit else ("caution", f"{detail} That matters while the heating is off.")


def _warm_up(result: Assessment) -> tuple[Status, str]:
    half, most = (duration(result.warm_up.time_to(share)) for share in (0.5, 0.9))
    return "note", f"From cold, half of the rise in output takes {half}, and 90 % takes {most}."


def _model(result: Assessment) -> tuple[Status, str]:
    error = result.model_error
    cause = " They cannot show the pause while the floor melts." if result.buildup.latent_heat else ""
    return "pass" if error <= _MODEL_ERROR else "caution", (
        f"The node's three states follow the section's warm-up within {100 * error:.1f} % of the final output, "
        f"against an aim of {100 * _MODEL_ERROR:g} %.{cause}"
    )
