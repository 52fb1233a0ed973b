"""Home Assistant's commands to a room, as the household's choices."""

import re

from ondol_gateway.control.choices import LONGEST_AWAY_DAYS, Choices
from ondol_gateway.site.fields import quoted
from ondol_gateway.site.home_assistant import HomeAssistantSettings
from ondol_models.errors import InputError

KEYS = ("setpoint", "mode", "preset")
MAX_BYTES = 32


def apply_command(
    choices: Choices, settings: HomeAssistantSettings, room: str, key: str, payload: bytes, now: int
) -> None:
    """Make the change, or raise InputError and make none."""
    text = payload.decode(errors="replace").strip() if len(payload) <= MAX_BYTES else "(too long)"
    away = choices[room].away
    is_away = away is not None and away.holds(now)
    match key, text:
        case "setpoint", _ if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text):
            choices.set_setpoint(room, round(float(text), 2), now)  # one converted from °F may miss a limit by a hair
        case "mode", "heat" | "off":
            choices.set_off(room, text == "off", now)
        case "preset", "boost":
            choices.boost(room, settings.boost_kelvin, settings.boost_minutes, now)
        case "preset", "away" if is_away:  # keeps a time of return that was chosen on the page
            choices.end_boost(room, now)
        case "preset", "away":
            setpoint = min(settings.away_setpoint, choices.zone(room).setpoint)
            choices.go_away(room, setpoint, None, now + LONGEST_AWAY_DAYS * 86400, now)
        case "preset", "none":
            choices.end_boost(room, now)
            if is_away:  # an absence that is only planned stays planned
                choices.come_home(room, now)
        case _:
            raise InputError(f"{quoted(text)} is not a {key}")
