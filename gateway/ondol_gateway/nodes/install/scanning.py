"""Finds the probes on a board's buses, and words them as lines for the site file."""

from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import ValidationError

from ondol_gateway.nodes.install.board import SerialBoard
from ondol_gateway.nodes.install.transfer import HOLD, provide_drivers
from ondol_gateway.site import Site
from ondol_gateway.site.fields import FieldError, quoted, unknown
from ondol_gateway.site.hardware import bus_pins, hardware_document, used_gpios
from ondol_gateway.site.wiring import Wiring, crc8
from ondol_models.errors import InputError
from ondol_node.hardware.drivers.table import SENSORS


def wiring_of(site: Site, node_id: str | None) -> Wiring:
    """The named node's, or the only node's, or a bare board's if the site has none yet."""
    nodes = site.node_zones()
    if node_id is None and len(nodes) > 1:
        raise InputError(f"name one of the nodes: {', '.join(nodes)}")
    if node_id and node_id not in nodes:
        raise InputError(unknown("node", node_id, nodes, "" if nodes else "the site has none yet"))
    return site.nodes.get(node_id or next(iter(nodes), ""), Wiring())


def bare_board(board: str, onewire: Sequence[int] | None) -> Wiring:
    """A board of which nothing else is known, under the same pin rules as in a site file."""
    try:
        wiring = Wiring.model_validate({"board": board, "onewire": onewire or None})
        hardware_document(wiring)
    except ValidationError as error:
        details = error.errors()[0]
        raise InputError(f"--{details['loc'][0]}: {details['ctx']['error']}") from None
    except FieldError as error:
        raise InputError(f"--onewire: {error}") from None
    return wiring


def find(board: SerialBoard, wiring: Wiring) -> dict[str, Any]:
    """What `ondol_node.hardware.scan` reports. A bus's usual pins are left alone if the node uses them otherwise."""
    buses, taken = hardware_document(wiring)["buses"], used_gpios(wiring)
    onewire, i2c = bus_pins(wiring)
    pins = [pin for pin in onewire if "onewire" in buses or pin not in taken]
    wires = i2c if "i2c" in buses or taken.union(pins).isdisjoint(i2c) else None
    with board.stopped():
        provide_drivers(board, wiring)
        found: dict[str, Any] = board.ask(
            "exec", f"{HOLD}from ondol_node.hardware.scan import scan\nscan({pins}, {wires})"
        )
    return found


def describe(found: dict[str, Any], wiring: Wiring) -> Iterator[str]:
    """Valid TOML: a key for each probe that the site file lacks, and comments on all else."""
    sensors = hardware_document(wiring)["sensors"]
    expected = {sensor.get("rom", sensor.get("address")): name for name, sensor in sensors.items()}
    probes = [(probe["rom"], f'"{probe["rom"]}"', f"GPIO {probe['gpio']}", probe) for probe in found["onewire"]]
    for chip in found["i2c"]:
        address = chip["address"]
        if chip["kind"] in SENSORS:
            probes.append((address, f'{{ kind = "{chip["kind"]}", address = {address:#04x} }}', "I²C", chip))
        else:
            guess = "perhaps an expander" if chip["kind"] else "an unknown chip"
            yield f"# I²C {address:#04x}: {wiring.profile.i2c_chips.get(address, guess)}"
    new = 0
    for identity, value, bus, probe in probes:
        reading = f"{'no reading' if probe['celsius'] is None else format(probe['celsius'], '.2f') + ' °C'} on {bus}"
        if name := expected.pop(identity, None):
            yield f"# {quoted(name)} is {value}: {reading}"
        elif isinstance(identity, str) and (crc8(bytes.fromhex(identity)) or not identity.startswith("28")):
            yield f"# {value} on {bus} is no DS18B20, or was misread"
        else:
            new += 1
            yield f"new{new} = {value}  # {reading}"
    expected.pop(None, None)  # analogue probes and the flow meter are on no bus
    for name in expected.values():
        yield f"# {quoted(name)} is in the site file, but does not answer"
    for problem in found["problems"]:
        yield f"# {quoted(problem)[1:-1]}"
    if new:
        yield "# Paste each line under its node (as supply or outdoor) or its zone's wiring (as air, floor or return)."
        yield "# To tell probes apart, warm one in your hand and scan again."
