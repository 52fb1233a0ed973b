"""`network`: a station that joins in 3 s, and never tries again by itself; and an Ethernet port, which does."""

from chips import clock, esp32

STA_IF = 0
PHY_LAN8720, PHY_W5500 = 1, 2
port = {"answers": True, "attempts": 0, "starts": 0, "wiring": None}
state = {"reachable": True, "wedged": False, "active": False, "joined_at": None, "trying": False, "logins": []}


class WLAN:
    PM_NONE = 0

    def __init__(self, interface):
        assert interface == STA_IF

    def active(self, on):
        state["active"] = on
        if not on:
            state.update(wedged=False, trying=False, joined_at=None)

    def config(self, *, pm):
        assert state["active"]

    def connect(self, ssid, key):
        if state["trying"] or state["wedged"] or not state["active"]:
            raise OSError("Wifi Internal Error")
        state["logins"].append((ssid, key))
        state.update(trying=True, joined_at=clock.now + 3000 if state["reachable"] else None)

    def disconnect(self):
        state.update(trying=False, joined_at=None)

    def isconnected(self):
        if not state["reachable"]:
            state["joined_at"] = None
        return state["joined_at"] is not None and clock.now >= state["joined_at"]


class LAN:
    def __init__(self, *, phy_type, phy_addr, spi=None, ref_clk_mode=None, **pins):
        pins = {name: pin.number for name, pin in pins.items() if pin}
        assert set(pins) <= {"mdc", "mdio", "reset", "power", "cs", "int", "ref_clk"} and 0 <= phy_addr <= 31
        if phy_type == PHY_W5500:
            assert "cs" in pins and "int" in pins
            pins["spi"] = spi.pins
        else:
            assert esp32.state["chip"] == "esp32" and "mdc" in pins and "mdio" in pins
            assert (pins["ref_clk"], ref_clk_mode) in ((0, esp32.Pin.IN), (16, esp32.Pin.OUT), (17, esp32.Pin.OUT))
        port["attempts"] += 1
        if not port["answers"]:
            raise OSError("esp_eth_driver_install failed")
        port["wiring"] = dict(pins, phy_addr=phy_addr)

    def active(self, on):
        assert on
        port["starts"] += 1
