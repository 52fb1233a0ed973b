"""The log's columns, and which of a file's names stand for them."""

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ondol_gateway.logs.report import LogReport, name_list, quoted
from ondol_gateway.logs.units import split_unit, without_brackets


class ColumnRole(NamedTuple):
    """A measured column. Values outside low..high, in the log's unit, are a sensor's faults."""

    quantity: str
    low: float
    high: float
    aliases: str


ROLES = {
    "air": ColumnRole(
        "temperature", -50, 70, "room roomair indoor indoorair inside interior int in ti yti tin tint zoneair "
        "raum innen binnen kamer interieur interieure"
    ),
    "floor": ColumnRole("temperature", -40, 80, "slab screed boden fussboden estrich vloer"),
    "supply": ColumnRole("temperature", -30, 150, "sup tsup supplywater flow vorlauf vl hk1vl aanvoer depart"),
    "return": ColumnRole("temperature", -30, 150, "ret tret returnwater rucklauf ruecklauf rl hk1rl retour"),
    "outdoor": ColumnRole(
        "temperature", -70, 70, "outside outdoors outdoorair outsideair external exterior ext text out tout "
        "ambient ambientair amb tamb at oat 2m aussen buiten exterieur exterieure"
    ),
    "solar": ColumnRole(
        "irradiance", -50, 2000, "sun ghi isol irradiance solarirradiance solarradiation radiationglobal "
        "globalradiation globalirradiance shortwaveradiation globalstrahlung"
    ),
    "valve": ColumnRole("share", 0, 1, "valveposition valvestate actuator ventil"),
    "opening": ColumnRole("share", 0, 1, ""),
    "pump": ColumnRole("share", 0, 1, ""),
    "flow": ColumnRole("flow", -10, 10_000, "flowrate waterflow volumeflow durchfluss volumenstrom debit debiet"),
    "heat": ColumnRole(
"power", -1e8, 1e8, "heatpower heatingpower heatoutput heatinput thermalpower phea ph heizleistung"
),
    "setpoint": ColumnRole("temperature", -10, 60, "target set sp roomsetpoint soll sollwert raumsoll consigne"),
}  # fmt: skip
# Means over the interval that ends at a row; the others are instants.
MEAN_ROLES = ("valve", "opening", "pump", "flow", "heat")
# Columns that say when and where, and in a long-form export what.
KEY_ROLES = ("time", "date", "zone", "entity", "value")

_TIME_NAMES = re.compile(
    r"(utc|local|unix|epoch|elapsed)?(date(and)?time|timestamp|time|ts|t|(lastchanged|lastupdated)(ts)?|createdat|"
    r"datumzeit|datumuhrzeit|zeitstempel|zeitpunkt|uhrzeit|zeit|datumtijd|tijdstip|tijd|dateheure|heure|hora|timeofday|"
    r"horodatage|horodate|messdatum)((utc|gmt)\d*|local|unix|epoch|elapsed|iso)?|unix|epoch|elapsed|seconds|minutes|hours"
)
_DATE_NAMES = {"date", "datum", "day", "fecha", "jour", "yyyymmdd"}
_TEMPERATURE_WORDS = {"t", "temp", "temperature", "temperatur", "temperatuur"}
_FILLER_WORDS = {"sensor", "ist", "mean", "avg", "average", "value", "measured", "actual", "current"}
_ALIASES = {
    (spec.quantity == "temperature", alias): role
    for role, spec in ROLES.items()
    for alias in (role, *spec.aliases.split())
}


def quantities_of(role: str) -> tuple[str, ...]:
    """What a file may give this role as."""
    return ("power", "energy", "energy of a row") if role == "heat" else (ROLES[role].quantity,)


def words(name: str) -> list[str]:
    """The words of a name, in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", name.replace("ß", "ss")).encode("ascii", "ignore").decode()
    return re.findall(r"[a-z0-9]+", plain.lower())


def plain_name(header: str) -> str:
    """A header without its unit, case and punctuation."""
    return "".join(words(split_unit(header)[0]))


def is_time_name(header: str) -> bool:
    """Whether a column of this name holds times."""
    return bool(_TIME_NAMES.fullmatch(plain_name(header)))


def is_date_name(header: str) -> bool:
    """Whether a column of this name holds dates, with or without the time of day."""
    return plain_name(header) in _DATE_NAMES


def guess_role(header: str) -> str | None:
    """The role that a name commonly stands for."""
    name, unit, _ = split_unit(header)
    said = [word for word in words(name) if word not in _FILLER_WORDS]
    joined = "".join(word for word in said if word not in _TEMPERATURE_WORDS)
    core = re.sub(r"^temp(erature?)?|temp(erature?|eratuur)?$", "", joined)
    # "Flow" is litres a minute, but "flow temperature" is the supply.
    is_temperature = core != "".join(said) or (unit is not None and unit.quantity == "temperature")
    if unit and not is_temperature:
        return _ALIASES.get((False, core))
    return (
        (None if is_temperature else _ALIASES.get((False, core)))
        or _ALIASES.get((True, core))
        or _ALIASES.get((True, "".join(said)))
    )


def find_named(role: str, wanted: str, candidates: Sequence[Sequence[str]], report: LogReport) -> int | None:
    """The candidate that `--column` names: exactly if possible, else whatever its case or unit."""
    for form in (
        str.strip,
        _folded,
        lambda name: _folded(without_brackets(name)),
        lambda name: _folded(split_unit(name)[0]),
    ):
        found = [at for at, names in enumerate(candidates) if any(form(name) == form(wanted) for name in names)]
        if len(found) > 1:
            raise report.error(f"--column {role}={quoted(wanted)} fits {_told_apart(candidates, found)}; give one")
        if found:
            return found[0]
    return None


def _told_apart(candidates: Sequence[Sequence[str]], some: list[int]) -> str:
    """Their names, or where those are the same, their last ones, which for a column is its number."""
    names = [candidates[at][0] for at in some]
    return name_list(names if len(set(names)) == len(names) else (candidates[at][-1] for at in some))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip().casefold()


def assign_roles(candidates: Sequence[Sequence[str]], chosen: Mapping[str, str], report: LogReport) -> dict[str, int]:
    """The candidate for each measured role. Each candidate is a list of names, the fullest first."""
    named = {role: find_named(role, chosen[role], candidates, report) for role in ROLES if chosen.get(role)}
    roles = {role: at for role, at in named.items() if at is not None}
    guesses: dict[str, list[int]] = {}
    for at, names in enumerate(candidates):
        role = next(filter(None, map(guess_role, names)), None)
        if role and role not in chosen and at not in roles.values():
            guesses.setdefault(role, []).append(at)
    for role, found in guesses.items():
        best = [at for at in found if role in map(plain_name, candidates[at])] or found
        if len(best) > 1:
            raise report.error(
                f"{role} could be any of {_told_apart(candidates, best)}; choose with --column {role}=NAME"
            )
        roles[role] = best[0]
    # Beside Ti, as in grey-box models, Ta is the ambient. Alone it could be any air.
    firsts = [names[0] for names in candidates]
    beside_ti = "air" in roles and plain_name(firsts[roles["air"]]) in ("ti", "yti")
    if beside_ti and "Ta" in firsts and firsts.index("Ta") not in roles.values() and "outdoor" not in chosen:
        roles.setdefault("outdoor", firsts.index("Ta"))
    return {role: roles[role] for role in ROLES if role in roles}


def suggestion(wanted: str, names: Sequence[str]) -> str:
    """The end of a message about a name that is not there."""
    near = difflib.get_close_matches(wanted, names, n=1)
    return f"did you mean {quoted(near[0])}?" if near else f"there are {name_list(names, 20)}"
