"""A node's ``ethernet`` table."""

from typing import Annotated, Self

from pydantic import Strict, model_validator

from ondol_gateway.site.fields import FieldError, Gpio, Table, between, one_of

RMII_CLOCKS = (0, 16, 17)  # an input on 0, an output on the others

_NEEDED = {"lan8720": ("mdc", "mdio", "clock"), "w5500": ("sck", "mosi", "miso", "cs", "interrupt")}
_OPTIONAL = {"lan8720": ("address", "power", "reset"), "w5500": ("reset",)}


class Ethernet(Table):
    """An Ethernet chip, and the GPIOs that it is on. ``address`` is a LAN8720's on its management bus."""

    phy: Annotated[str, one_of("phy", _NEEDED)]
    address: Annotated[int, Strict(), between(0, 31)] = 0
    mdc: Gpio | None = None
    mdio: Gpio | None = None
    clock: Gpio | None = None
    power: Gpio | None = None
    sck: Gpio | None = None
    mosi: Gpio | None = None
    miso: Gpio | None = None
    cs: Gpio | None = None
    interrupt: Gpio | None = None
    reset: Gpio | None = None

    @model_validator(mode="after")
    def _keys_fit_phy(self) -> Self:
        needed = _NEEDED[self.phy]
        for key in sorted(self.model_fields_set - {"phy", *needed, *_OPTIONAL[self.phy]}):
            raise FieldError(f"does not belong to a {self.phy.upper()}", key)
        if missing := [key for key in needed if key not in self.model_fields_set]:
            raise FieldError(f"a {self.phy.upper()} also needs the GPIO of {', '.join(missing)}")
        if self.clock not in (None, *RMII_CLOCKS):
            raise FieldError("must be 0 for a clock from the board, or 16 or 17 for one from the ESP32", "clock")
        return self

    @property
    def gpios(self) -> dict[str, int]:
        """Its pins, by their keys."""
        return self.model_dump(exclude={"phy", "address"}, exclude_none=True)
