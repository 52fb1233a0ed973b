"""The built-in house behind real terminals: a site file reaches it only through relays and probe ids."""

import random
from importlib.resources import files

from ondol_gateway.site import Site, parse_site
from ondol_gateway.site.wiring import DS18B20_FAMILY, Probe, Relay, crc8
from ondol_hil.house import House
from ondol_hil.readings import ZONE_SENSORS, Message
from ondol_hil.weather import WeatherYear, generated

SEED = 1
START = 1736150400  # 2025-01-06 08:00 UTC
ERRORS = 0.3  # how far the building strays from its drawings, as for `House`
SWAPPED, DEAD, THROTTLED, THROTTLED_SHARE = ("living", "kitchen"), "bedroom", "office", 0.35
HAND, HELD_MIN = 33.0, 4  # °C, and for how long a probe is held
WARMS, COOLS = 0.5, 0.3  # of the way to the hand and back, each minute
MOST_FLOW_SHARE = 3.0  # of the drawn flow, with a flow meter wide open


class PracticeHome:
    """A plant whose readings and commands go by the names and wiring of whichever site `connect` was last given.

    A place is ``supply``, ``outdoor``, ``air/ROOM``, ``floor/ROOM`` or ``return/ROOM``, by the drawings' room names.
    """

    def __init__(self, weather: WeatherYear | None = None) -> None:
        self.drawn = parse_site(files(__package__).joinpath("home.toml").read_text(encoding="utf-8"), "home.toml")
        (self.node,) = self.drawn.nodes.values()
        self.house = House(self.drawn, weather or generated(self.drawn, SEED), START, None, SEED, errors=ERRORS)
        self.house.swap_loops(*SWAPPED)
        self.house.stick_valve(DEAD, 0.0)
        self.house.throttle(THROTTLED, THROTTLED_SHARE)
        places = ["supply", "outdoor", *(f"{role}/{room}" for room in self.drawn.zones for role in ZONE_SENSORS)]
        self.probe_ids = {place: _rom(place) for place in places}
        self._held: dict[str, int] = {}  # minutes left in the hand, by place
        self._warmth: dict[str, float] = {}  # share of the way to the hand's temperature
        self._site: Site | None = None

    def connect(self, site: Site) -> None:
        """Go by this site's wiring from now on. Its first node is the home's one board."""
        self._site = site

    def read(self) -> Message | None:
        """The house's reading under the site's names, and under ``probes`` every probe by its id."""
        if (true := self.house.read()) is None:
            return None
        probes = {rom: self._temperature(true, place) for place, rom in self.probe_ids.items()}
        reading: Message = {key: true[key] for key in ("time", "solar", "forecast") if key in true}
        reading |= {"probes": probes, "zones": {}}
        if board := next(iter(self._site.nodes.values()), None) if self._site else None:
            reading |= _fitted(probes, {"supply": board.supply, "outdoor": board.outdoor})
            if board.flow and self.node.flow:
                pulses = true["flow"] * self.node.flow.pulses_per_litre * (board.flow.pin == self.node.flow.pin)
                reading["flow"] = pulses / board.flow.pulses_per_litre
            for name, wired in board.wiring.items():
                roles = {"air": wired.air, "floor": wired.floor, "return": wired.return_}
                reading["zones"][name] = _fitted(probes, roles)
        return reading

    def command(self, command: Message, /) -> None:
        """Energise the relays that the site gives to these outputs, and whatever really hangs on them."""
        power: dict[int | str, float] = {}
        if board := next(iter(self._site.nodes.values()), None) if self._site else None:
            for name, wired in board.wiring.items():
                power |= {relay.pin: command["valves"].get(name, 0) for relay in wired.valve}
            if board.pump:
                power[board.pump.pin] = command["pump"]

        def on(relay: Relay | None) -> float:
            return power.get(relay.pin, 0) if relay else 0

        valves = {room: on(wired.valve[0]) for room, wired in self.node.wiring.items()}
        self.house.command({**command, "valves": valves, "pump": on(self.node.pump)})
        for place, warmth in self._warmth.items():
            self._held[place] -= 1
            self._warmth[place] += (1 - warmth) * WARMS if self._held[place] > 0 else -warmth * COOLS

    def close(self) -> None:
        """End the run."""
        self.house.close()

    def warm(self, place: str) -> None:
        """Hold a probe in the hand for a few minutes."""
        if place not in self.probe_ids:
            raise ValueError(f"there is no probe at {place!r}; there are {', '.join(self.probe_ids)}")
        self._held[place], self._warmth[place] = HELD_MIN, max(self._warmth.get(place, 0.0), WARMS)

    def turn(self, room: str, flow: float) -> None:
        """Set a loop's flow meter to so many l/min."""
        usual = next((each.flow for each in self.house.rooms if each.name == room), None)
        if usual is None:
            raise ValueError(f"no zone is named {room!r}; there are {list(self.drawn.zones)}")
        if not 0 <= flow <= MOST_FLOW_SHARE * usual:
            raise ValueError(f"that flow meter goes from 0 to {MOST_FLOW_SHARE * usual - 0.05:.1f} l/min")
        self.house.throttle(room, min(flow / usual, MOST_FLOW_SHARE))

    def _temperature(self, true: Message, place: str) -> float:
        role, _, room = place.partition("/")
        value: float = true["zones"][room][role] if room else true[role]
        return round(16 * (value + (HAND - value) * self._warmth.get(place, 0.0))) / 16


def _fitted(probes: dict[str, float], roles: dict[str, Probe | None]) -> dict[str, float | None]:
    """What the site's probes read. One that is not on the bus does not answer."""
    values = {role: (probes.get(probe.rom or ""), probe.offset) for role, probe in roles.items() if probe}
    return {role: None if value is None else value + offset for role, (value, offset) in values.items()}


def _rom(place: str) -> str:
    """A DS18B20's id that gives no hint of its place, and is the same in every run."""
    rom = bytes([DS18B20_FAMILY]) + random.Random(place).randbytes(4) + bytes(2)
    return (rom + bytes([crc8(rom)])).hex()
