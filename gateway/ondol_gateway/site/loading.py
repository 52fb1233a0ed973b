"""Reads a site file, and words whatever is wrong with it as file, line, key and cause."""

import re
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ondol_gateway.site.fields import FieldError, KeyPath, quoted
from ondol_gateway.site.floors import Floors
from ondol_gateway.site.positions import MAX_NESTING, Positions, too_deep
from ondol_gateway.site.schedule import Period, Schedule
from ondol_gateway.site.schema import Site
from ondol_gateway.site.text_files import read_text
from ondol_models.buildup import BuildUp
from ondol_models.errors import InputError

MAX_BYTES = 256 * 1024
_FAULTS_SHOWN = 10

_Model = TypeVar("_Model", bound=BaseModel)

_EXPECTED = {
    "float_type": "a number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "tuple_type": "a list in [ ]",
    "dict_type": "a table",
    "model_type": "a table",
}
# Slips that make a line invalid TOML. The first that fits is shown.
_SYNTAX_HINTS = (
    (r"[“”„‘’]", 'use straight quotes (")'),
    (r"[\u00a0\u200b\u202f\ufeff]", "the line holds an invisible or non-breaking space"),
    (r"=\s*[−–]", "use a plain hyphen (-) as the minus sign"),
    (r"=\s*-?\d+,\d", "write decimals with a point"),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\b", "write true or false"),
    (r"=\s*\d+:\d\d", 'put times in quotes, as in "22:00"'),
    (r"=\s*-?\d[\d.]*\s*[°a-zA-Z%]", "write the number without its unit"),
    (r"^\s*\[[^\]\"']*(\w +\w|[^\x00-\x7f])", 'put a name with spaces or accents in quotes: [zones."Living room"]'),
    (r"=\s*(?!true|false)[^\W\d]", "put text in quotes"),
)


class _FloorsAlone(BaseModel):
    floors: Floors


class _ScheduleAlone(BaseModel):
    schedule: Schedule


def load_site(path: str | Path, *, needs_zones: bool = False) -> Site:
    """The home that a site file describes. Raises `InputError`, with ``needs_zones`` also for an empty one."""
    site = located(parse_site(read_text(path, MAX_BYTES), str(path)), Path(path))
    if needs_zones and not site.zones:
        raise InputError(f"{path}: has no zones yet; add them under Commissioning, or as [zones.NAME]")
    return site


def located(site: Site, path: Path) -> Site:
    """The site, with the files that it names counted from the folder of its own."""
    site = site.model_copy(update={"web": site.web.beside(path)})
    broker = site.broker.model_copy(update={"tls": site.broker.tls and site.broker.tls.beside(path)})
    return site.model_copy(update={"prices": site.prices.beside(path), "broker": broker})


def parse_site(text: str, name: str = "site file") -> Site:
    """As `load_site`, for text that messages will call ``name``."""
    return parse_toml(Site, text, name)


def load_floors(path: str | Path) -> dict[str, BuildUp]:
    """The build-ups of a file that need hold nothing but ``[floors.NAME]``. Other tables go unchecked."""
    floors = parse_toml(_FloorsAlone, read_text(path, MAX_BYTES), str(path)).floors
    return {name: floor.buildup() for name, floor in floors.items()}


def parse_schedule(periods: object) -> tuple[Period, ...]:
    """A zone's `schedule` on its own, as lists and dicts. Raises `InputError`."""
    try:
        return _ScheduleAlone.model_validate({"schedule": periods}).schedule
    except ValidationError as error:
        path, cause = _explain(error.errors()[0])
    raise InputError(f"{_dotted(path)}: {cause}")


def example_site(*, empty: bool = False) -> str:
    """A commented site file to start from. An empty one has no floors or rooms."""
    return files(__package__).joinpath("empty.toml" if empty else "example.toml").read_text("utf-8")


def parse_toml(
    model: type[_Model],
    text: str,
    name: str,
    *,
    context: object = None,
    if_empty: str = "`ondol init` writes a site file to start from",
) -> _Model:
    """Any TOML file of ondol's as its model, whose validators get ``context``. Raises `InputError`."""
    document = _read_toml(text, name)
    if not document:
        raise InputError(f"{name}: is empty; {if_empty}")
    try:
        return model.model_validate(document, context=context)
    except ValidationError as error:
        faults = [_explain(details) for details in error.errors()]
    positions = Positions(text)
    placed = sorted(((positions.line(path) or 0, path, cause) for path, cause in faults), key=lambda fault: fault[0])
    lines = [f"{_place(name, line)}: {_dotted(path)}: {cause}" for line, path, cause in placed[:_FAULTS_SHOWN]]
    if len(placed) > _FAULTS_SHOWN:
        lines.append(f"and {len(placed) - _FAULTS_SHOWN} more")
    raise InputError("\n".join(lines))


def _read_toml(text: str, name: str) -> dict[str, Any]:
    if len(text) > MAX_BYTES:
        raise InputError(f"{name}: is larger than the limit of {MAX_BYTES:,} bytes")
    if line := too_deep(text):
        raise InputError(f"{_place(name, line)}: is nested more than {MAX_NESTING} deep, or brackets were left open")
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_message(str(error), text, name)) from None
    except ValueError:  # Python's own limit on the digits of an integer
        raise InputError(f"{name}: holds a number with too many digits") from None
    return document


def _syntax_message(error: str, text: str, name: str) -> str:
    match = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", error, re.DOTALL)
    if not match:
        line = text.rstrip().count("\n") + 1
        return f"{_place(name, line)}: not valid TOML: {error[:200]}"
    cause, line = match[1][:200], int(match[2])
    source = text.split("\n")[line - 1].strip(" \t\r")
    if cause.startswith("Cannot"):  # overwrite, declare twice, mutate or redefine
        cause = "this key or table is given twice"
    else:
        cause = next((hint for slip, hint in _SYNTAX_HINTS if re.search(slip, source[:300])), cause)
    secret = re.search("passw|token", source, re.IGNORECASE)
    shown = "" if secret else " in " + quoted(source).replace('\\"', '"')[1:-1].join("``")
    return f"{_place(name, line)}: not valid TOML{shown}: {cause}"


def _explain(details: ErrorDetails) -> tuple[KeyPath, str]:
    path, kind = details["loc"], details["type"]
    if isinstance(error := details.get("ctx", {}).get("error"), FieldError):
        return (path[:-1] if path[-1:] == ("[key]",) else path) + error.path, str(error)
    if kind == "missing":
        return path, "is missing"
    if kind in _EXPECTED:
        found = "" if {"password", "token"} & set(path) else f", not {_described(details['input'])}"
        return path, f"must be {_EXPECTED[kind]}{found}"
    return path, details["msg"]


def _described(value: object) -> str:
    if isinstance(value, str):
        return f"the text {quoted(value)}"
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a table"
    if isinstance(value, int) and value.bit_length() > 64:
        return "a number of that size"
    return str(value).lower()


def _place(name: str, line: int) -> str:
    return f"{name}, line {line}" if line else name


def _dotted(path: KeyPath) -> str:
    """The key as TOML spells it, with list entries counted from 1."""
    parts = (
        f"[{part + 1}]"
        if isinstance(part, int)
        else "." + (part if re.fullmatch(r"[\w-]{1,70}", part) else quoted(part))
        for part in path
    )
    return "".join(parts).removeprefix(".")
