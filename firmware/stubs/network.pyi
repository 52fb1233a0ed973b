from machine import SPI, Pin

STA_IF: int
PHY_LAN8720: int
PHY_W5500: int

class WLAN:
    PM_NONE: int
    def __init__(self, interface: int, /) -> None: ...
    def active(self, on: bool, /) -> bool: ...
    def config(self, *, pm: int) -> None: ...
    def connect(self, ssid: str, key: str, /) -> None: ...
    def disconnect(self) -> None: ...
    def isconnected(self) -> bool: ...

class LAN:
    def __init__(
        self,
        *,
        phy_type: int,
        phy_addr: int,
        mdc: Pin | None = ...,
        mdio: Pin | None = ...,
        power: Pin | None = ...,
        reset: Pin | None = ...,
        ref_clk: Pin | None = ...,
        ref_clk_mode: int = ...,
        spi: SPI | None = ...,
        cs: Pin | None = ...,
        int: Pin | None = ...,
    ) -> None: ...
    def active(self, on: bool, /) -> bool: ...
