"""What the user can say about a log where the file itself does not."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

from ondol_gateway.logs.report import quoted
from ondol_gateway.logs.roles import KEY_ROLES, ROLES, quantities_of, suggestion
from ondol_gateway.logs.units import Unit, find_unit, unit_names
from ondol_models.errors import InputError

_QUANTITIES = {role: quantities_of(role) for role in ROLES} | {"time": ("time",), "temperature": ("temperature",)}


@dataclass(frozen=True)
class LogOptions:
    """Each field is the command-line option of the same name."""

    columns: Mapping[str, str] = field(default_factory=dict)  # role -> header or entity; "" leaves the role out
    units: Mapping[str, str] = field(default_factory=dict)  # role, "time" or "temperature" -> unit
    timezone: str | None = None
    zone: str | None = None
    date_order: str | None = None  # "dmy", "mdy" or "ymd"
    decimal: str | None = None  # "." or ","
    start: str | None = None  # when elapsed time was zero
    sheet: str | None = None  # of a workbook; None takes every one that holds a log
    unchecked: tuple[str, ...] = ()  # not an option: roles whose impossible values the caller deals with

    def __post_init__(self) -> None:
        if self.zone:  # as the reader does with a file's zones
            object.__setattr__(self, "zone", unicodedata.normalize("NFC", self.zone))
        for option, given, roles in (("column", self.columns, [*KEY_ROLES, *ROLES]), ("unit", self.units, _QUANTITIES)):
            for role in given:
                if role not in roles:
                    raise InputError(f"--{option}: {quoted(role)} is not a role; {suggestion(role, list(roles))}")
        for role, text in self.units.items():
            if not (unit := find_unit(text)) or unit.quantity not in _QUANTITIES[role]:
                raise InputError(f"--unit {role}: {quoted(text)} is not one of {unit_names(*_QUANTITIES[role])}")
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"--date-order: {quoted(self.date_order)} is not one of dmy, mdy, ymd")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal: {quoted(self.decimal)} is not point or comma")

    def unit_of(self, role: str) -> Unit | None:
        """The unit that the user gave for this role."""
        for_all = self.units.get("temperature", "") if _QUANTITIES[role] == ("temperature",) else ""
        return find_unit(self.units.get(role, for_all))
