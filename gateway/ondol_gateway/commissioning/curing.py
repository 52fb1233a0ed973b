"""Keeps the rooms off while a new screed cures.

It uses each room's own Off mode, which the nodes keep without the gateway. Frost protection stays in force.
"""

from collections.abc import Mapping

from ondol_gateway.commissioning.step import Form
from ondol_gateway.control.home import Home
from ondol_gateway.control.household import Household


class Curing(Form):
    """Whether a screed is still too young to be heated."""

    curing: bool


def hold(home: Home, household: Household, held: Mapping[str, bool]) -> dict[str, bool]:
    """Switch off the rooms that are not yet `held`. Returns every room, with whether it was off before."""
    with household.choosing() as choices:
        rooms = {name: held.get(name, choices[name].off) for name in home.site.zones}
        for name in rooms.keys() - held.keys():
            choices.set_off(name, True, home.now)
    return rooms


def release(home: Home, household: Household, held: Mapping[str, bool]) -> None:
    """Switch on the rooms that `hold` switched off."""
    with household.choosing() as choices:
        for name, was_off in held.items():
            if not was_off:
                choices.set_off(name, False, home.now)
