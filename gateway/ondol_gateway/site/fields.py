"""What every table of the site file is made of: strict values, and faults that suggest the near miss."""

import difflib
import json
import re
import unicodedata
from collections.abc import Collection
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Strict, model_validator

KeyPath = tuple[str | int, ...]

NAME_BYTES = 64  # twelve names, escaped as JSON, must fit in one message to a node
_LISTED_CHOICES = 12
_DIRECTION_OVERRIDES = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


class FieldError(ValueError):
    """A cause, and the path from the table that found it to the key at fault."""

    def __init__(self, cause: str, *path: str | int) -> None:
        super().__init__(cause)
        self.path = path


def quoted(text: str) -> str:
    """Users' text made fit for a message: in quotes, cut short, and with nothing that a terminal would obey."""
    shown = json.dumps(text if len(text) <= 70 else text[:67] + "...", ensure_ascii=False)
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in shown)


def nearest(word: str, known: Collection[str]) -> str | None:
    """The known word that was probably meant."""
    folded = {choice.casefold(): choice for choice in known}
    word = word[:NAME_BYTES].casefold()
    matches = difflib.get_close_matches(word, folded, n=1, cutoff=0.66)
    matches = matches or [choice for choice in folded if len(word) > 2 and (word in choice or choice in word)]
    return folded[matches[0]] if matches else None


def unknown(what: str, word: str, known: Collection[str], otherwise: str = "") -> str:
    """The cause for a word that is not among the known ones."""
    cause = f"unknown {what} {quoted(word)}"
    if near := nearest(word, known):
        return f"{cause}; did you mean {quoted(near)}?"
    listed = ", ".join(quoted(choice) for choice in list(known)[:_LISTED_CHOICES])
    return f"{cause}; {otherwise or 'choose from ' + listed + (', ...' if len(known) > _LISTED_CHOICES else '')}"


def known_word(what: str, value: object, known: Collection[str], otherwise: str = "") -> str:
    """One of the known words, which may be written in any case and with spaces or hyphens for its underscores."""
    if not isinstance(value, str):
        raise FieldError(f"must be the name of a {what}, in quotes")
    if (word := re.sub(r"[ -]", "_", value.strip().lower())) not in known:
        raise FieldError(unknown(what, value, known, otherwise))
    return word


def one_of(what: str, known: Collection[str], otherwise: str = "") -> BeforeValidator:
    """Accepts what `known_word` does."""
    return BeforeValidator(lambda value: known_word(what, value, known, otherwise))


def between(low: float, high: float, unit: str = "") -> AfterValidator:
    """Accepts a number from ``low`` to ``high``, which rules out nan and inf too."""

    def check(value: float) -> float:
        if not low <= value <= high:
            shown = f"{value:g}" if isinstance(value, float) else str(value)[:20]
            raise FieldError(f"must be from {low:g} to {f'{high:g} {unit}'.strip()}, not {shown}")
        return value

    return AfterValidator(check)


def counted(low: int, high: int, things: str) -> BeforeValidator:
    """Limits a list or table before any of its entries is looked at."""

    def check(value: object) -> object:
        if isinstance(value, list | dict) and not low <= len(value) <= high:
            raise FieldError(f"must have from {low} to {high} {things}, not {len(value)}")
        return value

    return BeforeValidator(check)


def _printable(name: str) -> str:
    if not name or name != name.strip():
        raise FieldError("a name cannot be empty, or begin or end with a space")
    if any(unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") or c in _DIRECTION_OVERRIDES for c in name):
        raise FieldError("a name cannot hold line breaks or other control characters")
    if (size := len(name.encode())) > NAME_BYTES:
        raise FieldError(f"a name can be at most {NAME_BYTES} bytes of UTF-8, not {size}")
    return name


def _topic_safe(word: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,40}", word):
        raise FieldError("goes into MQTT topics, so must be 1 to 40 of A-Z, a-z, 0-9, _ and -")
    return word


def pin_name(value: object) -> int | str:
    """A GPIO's number, however it was spelt, or else a name in lower case."""
    if type(value) is int:
        return value
    if not isinstance(value, str):
        raise FieldError('must be a GPIO\'s number, or a name such as "relay3"')
    name = value.strip().lower()
    if match := re.fullmatch(r"(?:gpio|io)?[ _]?([0-9]{1,3})", name):
        return int(match[1])
    return re.sub(r"^relay[ _]", "relay", name)


def gpio_number(value: object) -> int:
    """A GPIO's number, however it was spelt."""
    if not isinstance(value, int | str) or isinstance(value, bool) or isinstance(pin := pin_name(value), str):
        raise FieldError("must be a GPIO's number")
    return pin


Number = Annotated[float, Strict()]
Flag = Annotated[bool, Strict()]
Name = Annotated[str, AfterValidator(_printable)]
Identifier = Annotated[str, AfterValidator(_topic_safe)]
Gpio = Annotated[int, BeforeValidator(gpio_number)]
Setpoint = Annotated[Number, between(5, 30, "°C")]


class Table(BaseModel):
    """A TOML table that cannot change and has no keys but its own."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        # Stopping here keeps a misspelt key from being reported again as a missing one.
        if isinstance(table, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in table:
                if key not in known:
                    raise FieldError(unknown("key", key, known), key)
        return table
