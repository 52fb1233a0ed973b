"""Gives a room another name in a site file's text, and changes no other character."""

import json
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress

# A comment, or whatever may be a key or a name.
_TOKEN = re.compile(r"""#.*|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|[A-Za-z0-9_-]+""")
_MARK = "\0"  # in no valid name
# The tables whose keys are rooms, and the list whose items are. None stands for any key.
_PLACES = (
    ("zones",),
    ("zones", None, "neighbours"),
    ("nodes", None, "zones"),
    ("nodes", None, "wiring"),
    ("nodes", None, "air_probes"),
    ("remote", "air"),
)


def with_room_renamed(text: str, old: str, new: str) -> str:
    """The text with `new` wherever `old` names the room. A floor, a node or a topic of that name keeps it."""

    def renamed(token: re.Match[str]) -> str:
        # The parser says what a token is: a mark is put in its place, and looked for where rooms are named.
        with suppress(tomllib.TOMLDecodeError):
            if list(tomllib.loads(f"{token[0]} = 0")) == [old]:
                marked = tomllib.loads(text[: token.start()] + json.dumps(_MARK) + text[token.end() :])
                if any(_MARK in names for place in _PLACES for names in _at(marked, place)):
                    bare = token[0] == old and re.fullmatch(r"[A-Za-z0-9_-]+", new)
                    return new if bare else json.dumps(new, ensure_ascii=False)
        return token[0]

    return _TOKEN.sub(renamed, text)


def _at(value: object, place: tuple[str | None, ...]) -> Iterator[list[object]]:
    if not place and isinstance(value, dict | list):
        yield list(value)
    elif isinstance(value, dict):
        for key, inner in value.items():
            if place[0] in (key, None):
                yield from _at(inner, place[1:])
