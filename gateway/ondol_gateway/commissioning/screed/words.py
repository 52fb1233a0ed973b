"""A programme's deviations, and what the installer is to do, in plain words."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from ondol_models.units import DAY, HOUR

_DEVIATIONS = {
    "too_cool": ("Water off target", "The water was up to {by:g} K below its target for {long}."),
    "too_warm": ("Water off target", "The water was up to {by:g} K above its target for {long}."),
    "no_water": ("Water not verified", "For {long} the pump stood or the supply probe gave no reading."),
    "repeated": ("Day repeated", "The day's temperature was not held for long enough, so the day was begun again."),
    "restarted": ("Programme set back", "The controller had lost its progress, and went back to an earlier day."),
    "power_cut": ("Power cut", "The controller was without power, or restarting, for {long}."),
    "gateway_outage": ("Gateway outage", "The gateway was off for {long}. The programme does not depend on it."),
    "silent": ("Controller not heard", "The gateway did not hear from the controller for {long}."),
    "supply_limit": ("Supply guard", "The water passed the supply limit, and the loops were shut off during {long}."),
    "floor_limit": ("Floor guard", "The floor in {zone} reached its limit, and its loop was shut during {long}."),
    "air_limit": ("Air guard", "The air in {zone} reached its limit, and its loop was shut during {long}."),
    "frost": ("Frost guard", "{zone} was close to freezing for {long}."),
    "forced": ("Output forced", "The valve of {zone} was under the installer's control for {long}."),
}


def described(deviation: Mapping[str, Any]) -> dict[str, Any]:
    """The deviation with its `title` and `text`."""
    title, text = _DEVIATIONS[deviation["kind"]]
    seconds = deviation["end"] - deviation["start"]
    long = f"{max(round(seconds / 60), 1)} min" if seconds < 1.5 * HOUR else f"{seconds / HOUR:.1f} h"
    return {**deviation, "title": title, "text": text.format(long=long, **deviation)}


def instruction(
    journal: Mapping[str, Any], profile: Mapping[str, Any], supply: float | None, by_hand: bool, timezone: str
) -> dict[str, Any]:
    """What a manifold's water should be, whether it is, and the next change. `supply` is None unless water runs."""
    days, day = profile["days"], journal["day"]
    target = days[day]
    verified = None if supply is None else abs(supply - target) <= profile["tolerance"]
    if supply is None:
        text = f"Set the supply to {target:g} °C." if by_hand else f"The controller asks for {target:g} °C."
        text += " No running water has been measured just now."
    elif verified:
        text = f"The water is at {supply:.1f} °C, as it should be for {target:g} °C."
    elif by_hand:
        text = f"Set the supply to {target:g} °C now, with any weather curve off: the water is at {supply:.1f} °C."
    else:
        text = f"The controller asks for {target:g} °C, and the water is at {supply:.1f} °C. If that lasts, check the"
        text += " heat source's own limit."
    change = next((later for later in range(day, len(days)) if days[later] != target), len(days))
    due = journal["day_ends"] + (change - day - 1) * DAY
    when = f"{datetime.fromtimestamp(due, ZoneInfo(timezone)):%a %d %b at %H:%M}"
    if change == len(days):
        ahead = "it ends" + (", and the supply is to be set back to normal" if by_hand else "")
    else:
        ahead = f"{'set it' if by_hand else 'it changes'} to {days[change]:g} °C"
    return {
        "target": target,
        "verified": verified,
        "due": due,
        "text": f"{text} If every day is held, on {when} {ahead}.",
    }
