"""Turns a node's wiring into the ``hardware`` document, refusing whatever would not work on the board."""

from typing import Any

from ondol_gateway.site.fields import FieldError, KeyPath, quoted, unknown
from ondol_gateway.site.wiring import DriverOutput, Probe, Relay, Wiring
from ondol_node.hardware.drivers.table import OUTPUTS, SENSORS, DriverKind, output_kind
from ondol_node.messages import MAX_DOWN_BYTES, to_json

MAX_BYTES = MAX_DOWN_BYTES - 192  # the rest is for the message around it

Body = dict[str, Any]


def hardware_document(node: Wiring) -> Body:
    """The body in the form of `ondol_node.hardware`. Raises `FieldError`, though never for a loaded site's node."""
    body = _PinAllocator(node).document()
    if (size := len(to_json(body))) > MAX_BYTES:
        cause = f"takes {size} bytes, and a node accepts {MAX_BYTES}; shorten the zones' names, or use a second node"
        raise FieldError(cause, "wiring")
    return body


def bus_pins(node: Wiring) -> tuple[tuple[int, ...], tuple[int, int]]:
    """The 1-Wire pins, and SDA and SCL: the node's own, or else its board's."""
    profile = node.profile
    return node.onewire or profile.onewire, (node.i2c.sda, node.i2c.scl) if node.i2c else profile.i2c


def used_gpios(node: Wiring) -> set[int]:
    """The GPIOs of the node's sensors, outputs, Ethernet port and those buses that are not fixed on its board."""
    terminals = _PinAllocator(node)
    terminals.document()
    return terminals.gpios


class _PinAllocator:
    """Hands out each pin, address and probe once."""

    def __init__(self, node: Wiring) -> None:
        self.gpios: set[int] = set()
        self._node = node
        self._profile = node.profile
        self._users = {f"I²C address {address:#04x}": chip for address, chip in self._profile.i2c_chips.items()}
        self._named: dict[str, Body] = {}  # the expanders' pins
        self._devices: set[tuple[str, int]] = set()  # on I²C, which several outputs may share

    def document(self) -> Body:
        node, probes = self._node, self._node.probes()
        self._ethernet()
        kinds = [SENSORS[probe.kind] for probe in probes.values()]
        kinds += [OUTPUTS[relay.kind] for relay in node.relays() if isinstance(relay, DriverOutput)]
        body: Body = {"buses": self._buses({kind.bus for kind in kinds})}
        if self._profile.chip != "esp32":  # which is all that the first firmware knows, and it refuses the key
            body["chip"] = self._profile.chip
        self._expanders()
        body["sensors"] = {name: self._probe(probe, self._probe_path(name)) for name, probe in probes.items()}
        if meter := node.flow:
            gpio = self._gpio(meter.pin, "pulse", ("flow",))
            body["sensors"]["flow"] = _stated(
                kind="pulse", gpio=gpio, pulses_per_litre=meter.pulses_per_litre, offset=meter.offset
            )
        body["outputs"] = self._outputs()
        if mixer := node.mixer:
            if not node.supply:
                raise FieldError("needs a supply probe on this node, after the valve, to steer by", "mixer")
            body["mixer"] = {
                "open": self._relay(mixer.open, ("mixer", "open")),
                "close": self._relay(mixer.close, ("mixer", "close")),
                "travel_s": round(mixer.travel_s),
            }
        return body

    def _ethernet(self) -> None:
        port, chip = self._node.ethernet_port, self._profile.processor
        if port is None or self._node.ethernet is True:  # a board's own port is on pins that are not free
            return
        if port.clock is not None:
            if not chip.rmii:
                raise FieldError(f"an {chip.title} cannot drive a {port.phy.upper()}; use a W5500", "ethernet", "phy")
            for gpio in chip.rmii:
                self._gpio(gpio, "bus", ("ethernet",))
        for key, gpio in port.gpios.items():
            if (key, gpio) != ("clock", 0):  # a strapping pin, but the only one that takes a clock
                self._gpio(gpio, "pulse" if key in ("miso", "interrupt") else "bus", ("ethernet", key))

    def _buses(self, needed: set[str]) -> Body:
        node, profile, buses = self._node, self._profile, dict[str, Any]()
        onewire, (sda, scl) = bus_pins(node)
        if profile.i2c_is_fixed:
            if (sda, scl) != profile.i2c:
                raise FieldError("is fixed on this board: sda = {}, scl = {}".format(*profile.i2c), "i2c")
            buses["i2c"] = {"sda": sda, "scl": scl}
        elif node.i2c or node.expanders or "i2c" in needed:
            buses["i2c"] = {
                "sda": self._gpio(sda, "bus", ("i2c", "sda")),
                "scl": self._gpio(scl, "bus", ("i2c", "scl")),
            }
        if node.onewire or "onewire" in needed:
            buses["onewire"] = [self._gpio(pin, "bus", ("onewire",)) for pin in onewire]
        return buses

    def _expanders(self) -> None:
        names = set()
        for name, expander in self._node.expanders.items():
            path = ("expanders", name)
            if name.lower() in names:
                raise FieldError("differs from another expander's name only by case", *path)
            names.add(name.lower())
            kind = OUTPUTS[expander.chip]
            active_low = _first(expander.active_low, kind.starts_high or self._node.active_low)
            _check_polarity(expander.chip, active_low, path)
            address = self._address(expander.address, expander.chip, kind, path)
            for pin in range(kind.pins):
                place = {"expander": expander.chip, "address": address, "pin": pin, "active_low": active_low}
                self._named[f"{name.lower()}.{pin}"] = place

    def _outputs(self) -> Body:
        node, outputs = self._node, {}
        for name, zone in node.wiring.items():
            relays = outputs[f"valve/{name}"] = list[Body]()
            for index, relay in enumerate(zone.valve):
                path = ("wiring", name, "valve", index)[: 4 if len(zone.valve) > 1 else 3]
                normally_open = _first(relay.normally_open, zone.normally_open, node.normally_open)
                relays.append(self._relay(relay, path, normally_open))
        for name, switch in (("pump", node.pump), ("demand", node.demand)):
            if switch:
                outputs[name] = [self._relay(switch, (name,))]
        return outputs

    def _relay(self, relay: Relay, path: KeyPath, normally_open: bool | None = None) -> Body:
        if normally_open is None and relay.normally_open:
            raise FieldError("is for zones' valves only: this output must be off without power", *path, "normally_open")
        own = self._profile.relay_name(relay.pin)
        if own:
            place = self._own_relay(own, path)
        elif isinstance(relay, DriverOutput):
            place = self._driver_output(relay, path)
        elif isinstance(relay.pin, int):
            place = {"gpio": self._gpio(relay.pin, "relay", path)}
        else:
            place = self._expander_pin(relay.pin, path)
        usual = place.pop("active_low", self._node.active_low)
        active_low = _first(relay.active_low, usual)
        _check_polarity(output_kind(place), active_low, path)
        if own and active_low != usual:
            raise FieldError(
                f"is fixed by the board, where {own} is active {'low' if usual else 'high'}", *path, "active_low"
            )
        return place | _stated(active_low=active_low, normally_open=normally_open)

    def _own_relay(self, name: str, path: KeyPath) -> Body:
        self._claim(quoted(name), path)
        place = self._profile.relays[name]
        return place | _stated(soldered=place.get("gpio") in self._profile.processor.strapping)

    def _driver_output(self, output: DriverOutput, path: KeyPath) -> Body:
        kind = OUTPUTS[output.kind]
        place: Body = {"kind": output.kind} | output.settings
        for key, use in kind.keys.items():
            if isinstance(use, str):
                self._gpio(place[key], use, (*path, key))
        if kind.addresses:
            address = kind.settings(place)["address"]
            if type(address) is not int or (output.kind, address) not in self._devices:
                self._devices.add((output.kind, self._address(address, output.kind, kind, path)))
        return place

    def _expander_pin(self, name: str, path: KeyPath) -> Body:
        if name in self._named:
            self._claim(quoted(name), path)
            return dict(self._named[name])
        profile = self._profile
        choices = [f'"relay1" to "relay{len(profile.relays)}"'] if profile.relays else []
        for label, expander in self._node.expanders.items():
            choices.append(f"{quoted(label + '.0')} to {quoted(f'{label}.{OUTPUTS[expander.chip].pins - 1}')}")
        advice = "give " + " or ".join([*choices, "a GPIO's number"])
        if name.startswith("relay") and not profile.relays:
            advice = f"{profile.a_title} has no relays of its own; set board, or {advice}"
        raise FieldError(unknown("output", name, (), advice), *path)

    def _probe_path(self, name: str) -> KeyPath:
        role, _, zone = name.partition("/")
        if role == "air" and zone in self._node.air_probes:
            return "air_probes", zone
        return ("wiring", zone, role) if zone else (role,)

    def _probe(self, probe: Probe, path: KeyPath) -> Body:
        kind = SENSORS[probe.kind]
        body = _stated(kind=probe.kind, rom=probe.rom, r25=probe.r25, beta=probe.beta, series=probe.series)
        if probe.rom:
            self._claim(f"probe {probe.rom}", path)
        if probe.pin is not None:
            body["gpio"] = self._gpio(probe.pin, str(kind.keys["gpio"]), path)
        if kind.addresses:
            body["address"] = self._address(probe.address, probe.kind, kind, path)
        return body | _stated(offset=probe.offset)

    def _gpio(self, gpio: int, use: str, path: KeyPath) -> int:
        if cause := self._profile.refusal(gpio, use, psram=self._node.has_psram):
            raise FieldError(cause, *path)
        self._claim(f"GPIO {gpio}", path)
        self.gpios.add(gpio)
        return gpio

    def _address(self, stated: int | None, chip: str, kind: DriverKind, path: KeyPath) -> int:
        address = kind.addresses[0] if stated is None else stated
        if type(address) is not int or address not in kind.addresses:
            listed = ", ".join(f"{choice:#04x}" for choice in kind.addresses)
            raise FieldError(f"must be one of {listed} for this {chip.upper()}", *path, "address")
        self._claim(f"I²C address {address:#04x}", path)
        return address

    def _claim(self, thing: str, path: KeyPath) -> None:
        if thing in self._users:
            raise FieldError(f"{thing} is already used by {self._users[thing]}", *path)
        self._users[thing] = f"the {path[2]} of {quoted(str(path[1]))}" if path[0] == "wiring" else str(path[0])


def _check_polarity(chip: str, active_low: bool, path: KeyPath) -> None:
    if OUTPUTS[chip].starts_high and not active_low:
        cause = f"a {chip.upper()}'s pins are high at power-on, so its relays must be active low or all would switch on"
        raise FieldError(cause, *path, "active_low")


def _first(*flags: bool | None) -> bool:
    return next(flag for flag in flags if flag is not None)


def _stated(**values: object) -> Body:
    """Without what the node assumes anyway, as the document has to be small."""
    return {key: value for key, value in values.items() if value}
