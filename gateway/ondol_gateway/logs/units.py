"""Units as people write them, and their conversion to the log's own."""

import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    """log value = value * scale + offset."""

    name: str
    quantity: str
    scale: float = 1.0
    offset: float = 0.0


_SPELLINGS = {
    Unit("°C", "temperature"): "c degc degreec degreesc celsius degreescelsius gradc oc",
    Unit("°F", "temperature", 5 / 9, -160 / 9): "f degf degreef degreesf fahrenheit degreesfahrenheit",
    Unit("K", "temperature", 1, -273.15): "k kelvin",
    Unit("W", "power"): "w watt watts",
    Unit("kW", "power", 1e3): "kw kilowatt kilowatts kwh/h",
    Unit("Btu/h", "power", 0.29307107): "btu/h btu/hr btuh",
    Unit("kBtu/h", "power", 293.07107): "kbtu/h kbtu/hr mbh",
    Unit("Wh", "energy", 3.6e3): "wh",
    Unit("kWh", "energy", 3.6e6): "kwh",
    Unit("MWh", "energy", 3.6e9): "mwh",
    Unit("MJ", "energy", 1e6): "mj",
    Unit("GJ", "energy", 1e9): "gj",
    Unit("W/m²", "irradiance"): "w/m2 wm2 wm-2",
    Unit("kW/m²", "irradiance", 1e3): "kw/m2 kwm2",
    Unit("lx", "illuminance"): "lx lux",
    Unit("l/min", "flow"): "l/min l/m lpm lmin",
    Unit("l/h", "flow", 1 / 60): "l/h l/hr lph lh kg/h",
    Unit("l/s", "flow", 60): "l/s lps kg/s",
    Unit("m³/h", "flow", 1000 / 60): "m3/h m3h",
    Unit("m³/s", "flow", 60_000): "m3/s",
    Unit("gal/min", "flow", 3.785411784): "gal/min gpm",
    Unit("0-1", "share"): "0-1 0..1 fraction on/off",
    Unit("%", "share", 0.01): "% percent pct 0-100",
    Unit("ms", "time", 1e-3): "ms millis milliseconds",
    Unit("s", "time"): "s sec secs second seconds",
    Unit("min", "time", 60): "min mins minute minutes",
    Unit("h", "time", 3600): "h hr hrs hour hours",
    Unit("d", "time", 86400): "d day days",
}
_SPELLINGS |= {
    Unit(f"{unit.name}/row", "energy of a row", unit.scale): f"{spelling}/row"
    for unit, spelling in _SPELLINGS.items()
    if unit.quantity == "energy"
}
_BY_CASE = {"mW": Unit("mW", "power", 1e-3), "MW": Unit("MW", "power", 1e6)}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_BRACKETS = re.compile(r"[\[(]([^\[\]()]{0,40})[\])]")
_WORD_START = re.compile(r"[\s_,/.°]+")
# Chronograf and Grafana begin a name with its measurement, which Home Assistant names after the unit.
_MEASUREMENT = re.compile(r"[^\s.]{1,8}(?=\.(?:[a-z]+_)?(?:value|mean|median|last|first|max|min|sum)\b)")
_INNER_UNIT = re.compile(
    r"(?<![^\W_])(?i:kwh?|mwh|watts?|deg_?[cf]|celsius|fahrenheit|kelvin|lp[hm]|gpm|l/(?:h|min|s)|m[3³]/h)(?![^\W_])"
    r"|° ?[CF](?![^\W_])|(?<=[a-z])(?:[kK]Wh?|Wh|Deg[CF])(?![a-z])|(?<=[Tt]emp)[CF](?![a-zA-Z])"
)


def find_unit(text: str) -> Unit | None:
    """The unit of that spelling."""
    if text in _BY_CASE:
        return _BY_CASE[text]
    # Whatever is not ASCII is a degree sign, perhaps one that went through the wrong code page.
    plain = unicodedata.normalize("NFKC", text).lower().replace("deg_", "deg").replace("_", "/")
    return _UNITS.get(re.sub(r"[^!-~]|[\^?*]", "", plain))


def unit_names(*quantities: str) -> str:
    """The units of these quantities, for a message."""
    return ", ".join(unit.name for unit in _SPELLINGS if unit.quantity in quantities)


def without_brackets(header: str) -> str:
    """A header less whatever stands in brackets."""
    return _BRACKETS.sub(" ", header).strip()


def split_unit(header: str) -> tuple[str, Unit | None, str]:
    """A header's name, its unit (in brackets or among its words), and bracketed text that is no known unit."""
    bracketed = [text.strip() for text in _BRACKETS.findall(header)]
    name = without_brackets(header)
    if unit := next(filter(None, map(find_unit, bracketed)), None):
        return name, unit, ""
    if (first := _MEASUREMENT.match(name)) and (unit := find_unit(first[0])) and unit.quantity != "time":
        return name[first.end() + 1 :], unit, ""
    for gap in _WORD_START.finditer(name, max(1, len(name) - 20)):
        if unit := find_unit(name[gap.end() :]):
            return name[: gap.start()].removesuffix(" in"), unit, ""
    if (inner := _INNER_UNIT.search(name)) and (rest := f"{name[: inner.start()]} {name[inner.end() :]}".strip(" ,_")):
        return rest, find_unit(inner[0]), ""
    return name, find_unit(name) if inner else None, next((text for text in bracketed if text.strip("-")), "")


def is_sure(header: str, unit: Unit) -> bool:
    """Whether the header can only mean this as a unit. The W of `T_room_W` may be west, and KW cold water."""
    stated = [*_BRACKETS.findall(header), *_MEASUREMENT.findall(header)]
    return unit in map(find_unit, stated) or "°" in header or header.endswith((f" {unit.name}", "_kW", "_kWh"))
