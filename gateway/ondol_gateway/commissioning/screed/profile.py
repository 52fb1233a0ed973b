"""What the installer decides before a programme starts, with its defaults."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Annotated, Any

from pydantic import Field

from ondol_gateway.commissioning.step import Form
from ondol_gateway.site import Site
from ondol_models.errors import InputError
from ondol_models.screed import FIRST_SUPPLY, HOTTEST_SUPPLY, WAITING_DAYS, Binder

TOLERANCE = 3.0  # K
HEADROOM = 5.0  # K from the hottest day to the supply guard
MAX_AIR = 45.0  # °C
MOST_PROFILE_DAYS = 40

Supply = Annotated[float, Field(ge=20, le=HOTTEST_SUPPLY)]


class ProgrammeForm(Form):
    """What is left out takes its default. `days` is each day's supply in °C, in place of the profile up to `peak`."""

    uncovered: bool = False
    laid: date | None = None
    binder: Binder | None = None
    waiting_days: Annotated[int, Field(ge=0, le=365)] | None = None
    thickness_mm: Annotated[float, Field(ge=10, le=300)] | None = None
    zones: Annotated[list[str], Field(min_length=1, max_length=500)] | None = None
    peak: Supply | None = None
    days: Annotated[list[Supply], Field(min_length=1, max_length=MOST_PROFILE_DAYS)] | None = None
    tolerance: Annotated[float, Field(ge=1, le=10)] = TOLERANCE
    max_supply: Annotated[float, Field(ge=FIRST_SUPPLY, le=HOTTEST_SUPPLY)] | None = None
    max_floor: Annotated[float, Field(ge=25, le=HOTTEST_SUPPLY)] | None = None
    max_air: Annotated[float, Field(ge=20, le=45)] = MAX_AIR


def site_defaults(site: Site) -> dict[str, Any]:
    """The screed as the site file has it. Of several floors the thickest counts, since it dries last."""
    buildups = (site.buildup(zone.floor) for zone in site.zones.values())
    bed = max((b.layers[b.pipe_layer] for b in buildups), key=lambda layer: layer.thickness, default=None)
    sulphate = bed is not None and any(word in bed.name.casefold() for word in ("anhydrite", "sulphate", "sulfate"))
    return {
        "laid": None,
        "binder": "calcium_sulphate" if sulphate else "cement",
        "waiting_days": None,
        "thickness_mm": bed and round(1000 * bed.thickness, 1),
        "zones": list(site.zones),
        "peak": min(max(site.source.design_supply, FIRST_SUPPLY), HOTTEST_SUPPLY),
        "tolerance": TOLERANCE,
        "max_air": MAX_AIR,
    }


def complete_profile(
    form: ProgrammeForm, defaults: dict[str, Any], usual_days: Callable[[float], list[float]], site: Site, today: date
) -> dict[str, Any]:
    """The whole profile, as JSON, or InputError if it must not be run."""
    if not form.uncovered:
        raise InputError("confirm that the floors are uncovered: this heat would damage a covering")
    if form.binder not in (None, defaults["binder"]):
        defaults = defaults | {"waiting_days": None}
    profile = defaults | form.model_dump(mode="json", exclude_none=True)
    if profile["waiting_days"] is None:
        profile["waiting_days"] = WAITING_DAYS[profile["binder"]]
    _check_age(profile, today)
    profile["days"] = form.days or usual_days(profile["peak"])
    profile["peak"] = peak = max(profile["days"])
    if form.peak is not None and peak > form.peak:
        raise InputError(f"the profile has a day at {peak:g} °C, above the peak of {form.peak:g} °C")
    profile["max_supply"] = form.max_supply or min(peak + max(HEADROOM, form.tolerance), HOTTEST_SUPPLY)
    if profile["max_supply"] < peak:
        raise InputError(f"the supply limit of {profile['max_supply']:g} °C is below the hottest day's {peak:g} °C")
    profile["max_floor"] = form.max_floor or profile["max_supply"]
    profile["most_days"] = 2 * len(profile["days"]) + 1
    profile["zones"] = list(dict.fromkeys(profile["zones"]))
    _check_zones(profile, site)
    return profile


def _check_age(profile: dict[str, Any], today: date) -> None:
    if profile["laid"] is None:
        raise InputError("give the date on which the screed was laid")
    laid, wait = date.fromisoformat(profile["laid"]), profile["waiting_days"]
    if laid > today:
        raise InputError(f"the laying date {laid} is in the future")
    if (today - laid).days < wait:
        raise InputError(
            f"a screed laid on {laid} must cure for {wait} days, so heating may start on {laid + timedelta(wait)};"
            " shorten the waiting time only if its maker allows that"
        )


def _check_zones(profile: dict[str, Any], site: Site) -> None:
    chosen = profile["zones"]
    if not chosen:
        raise InputError("set up the rooms first")
    if unknown := [zone for zone in chosen if zone not in site.zones]:
        raise InputError(f"there is no room named {unknown[0]!r}; the rooms are {', '.join(site.zones)}")
