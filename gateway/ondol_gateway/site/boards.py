"""The boards that a node may be, read from ``boards.toml``."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

from ondol_gateway.site.chips import CHIPS, Chip
from ondol_node.hardware.drivers.table import OUTPUTS

Body = dict[str, Any]


@dataclass(frozen=True)
class Profile:
    """What a board brings."""

    title: str
    source: str  # of its pinout
    chip: str  # a key of `CHIPS`
    gpios: frozenset[int]  # those that are free and reach a terminal; in the file, by default all
    onewire: tuple[int, ...]
    i2c: tuple[int, int]  # SDA, SCL
    i2c_is_fixed: bool = False
    i2c_chips: Mapping[int, str] = field(default_factory=dict)  # by address
    inputs: tuple[int, ...] = ()  # GPIOs behind optocouplers, which can only count pulses
    relays: Mapping[str, Body] = field(default_factory=dict)  # by name, as in the ``hardware`` document
    psram: bool | None = None  # None where it varies
    ethernet: Body | None = None  # as a node's ``ethernet`` table

    @property
    def processor(self) -> Chip:
        """The rules of its chip."""
        return CHIPS[self.chip]

    def refusal(self, gpio: int, use: str, *, psram: bool) -> str | None:
        """Why the pin cannot be used in this way, and which can. The uses are those of `Chip.objection`."""
        free = self.gpios.union(self.inputs if use == "pulse" else ())
        cause = self.processor.objection(gpio, use, psram=psram)
        if not cause and gpio in free:
            return None
        fit = ", ".join(str(pin) for pin in sorted(free) if not self.processor.objection(pin, use, psram=psram))
        return f"GPIO {str(gpio)[:20]} {cause or f'is not free on {self.a_title}'}; choose from {fit}"

    @property
    def a_title(self) -> str:
        """Its title after "a" or "an"."""
        return f"{'an' if self.title[0] in 'AEIOU' else 'a'} {self.title}"

    def relay_name(self, pin: int | str) -> str | None:
        """The name of its own relay that a site file means by this name or GPIO, if any."""
        return next((name for name, relay in self.relays.items() if pin in (name, relay.get("gpio"))), None)


def _relays(banks: list[Body]) -> Iterator[Body]:
    """Each relay's wiring. A bank is a list of ``gpios``, or all the pins of an ``expander``."""
    for bank in banks:
        if "gpios" in bank:
            yield from ({"gpio": gpio, "active_low": bank["active_low"]} for gpio in bank["gpios"])
        else:
            chip = {"expander": bank["expander"], "address": bank["address"]}
            for pin in range(OUTPUTS[bank["expander"]].pins):
                yield chip | {"pin": pin, "active_low": bank["active_low"]}


def _profile(table: Body) -> Profile:
    converted: Body = {key: tuple(table[key]) for key in ("onewire", "i2c", "inputs") if key in table} | {
        "gpios": frozenset(table.get("gpios", CHIPS[table["chip"]].gpios)),
        "i2c_chips": {int(address, 16): what for address, what in table.get("i2c_chips", {}).items()},
        "relays": {f"relay{number}": relay for number, relay in enumerate(_relays(table.get("relays", [])), 1)},
    }
    return Profile(**table | converted)


PROFILES = {
    name: _profile(table)
    for name, table in tomllib.loads((files("ondol_gateway.site") / "boards.toml").read_text("utf-8")).items()
}
