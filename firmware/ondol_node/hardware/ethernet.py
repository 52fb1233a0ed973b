"""Starts wired Ethernet. From then on the system follows the cable and asks for an address by itself."""

import network
from machine import SPI, Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ondol_node.fields import Body

_FIRST_RETRY_MS = 30_000
_LAST_RETRY_MS = 3_600_000


def connect(settings: "Body") -> "Iterator[int]":
    """A task that ends once the port has started, without waiting for a cable or an address.

    A port that has started is never restarted, because that waits for the link to be negotiated. One that fails is
    tried ever more seldom, because each failure leaves some of the system's memory behind.
    """
    wait_ms = _FIRST_RETRY_MS
    while True:
        try:
            _open(settings).active(True)
            return
        except Exception as error:  # the heating needs no network
            print("ondol cannot start Ethernet:", error)
        yield wait_ms
        wait_ms = min(2 * wait_ms, _LAST_RETRY_MS)


def _open(settings: "Body") -> network.LAN:
    def pin(key: str) -> "Pin | None":
        return Pin(settings[key]) if key in settings else None

    if settings["phy"] == "w5500":
        spi = SPI(1, sck=pin("sck"), mosi=pin("mosi"), miso=pin("miso"))
        return network.LAN(
            phy_type=network.PHY_W5500, phy_addr=0, spi=spi, cs=pin("cs"), int=pin("interrupt"), reset=pin("reset")
        )
    return network.LAN(
        phy_type=network.PHY_LAN8720,
        phy_addr=settings.get("address", 0),
        mdc=pin("mdc"),
        mdio=pin("mdio"),
        power=pin("power"),
        reset=pin("reset"),
        ref_clk=pin("clock"),
        ref_clk_mode=Pin.OUT if settings["clock"] else Pin.IN,
    )
