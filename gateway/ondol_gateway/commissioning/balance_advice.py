"""The supply and the flows that a site file calls for on its design day."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field

from ondol_gateway.commissioning.step import Form
from ondol_gateway.site import Site
from ondol_models.balance import design, hydraulics
from ondol_models.balance.design import Circuit, DesignRoom
from ondol_models.errors import InputError
from ondol_models.first_model import TYPICAL_GAINS, TYPICAL_LOSS

SUPPLY_MARGIN = 2.0  # K under max_supply, at which the nodes shut the floors off
METER_RANGE = (0.3, 5.0)  # l/min that a usual flow meter can be set to
_NOTABLE = 0.03  # of the load


class Assumptions(Form):
    """`drop` in K in the most demanding room, `gains` in W/m², and a `supply` in °C in place of the lowest."""

    drop: Annotated[float, Field(ge=design.LEAST_DROP, le=15)] = design.DESIGN_DROP
    gains: Annotated[float, Field(ge=0, le=20)] = TYPICAL_GAINS
    supply: Annotated[float, Field(ge=design.LOWEST_SUPPLY, le=70)] | None = None


def design_rooms(site: Site, gains: float) -> dict[str, DesignRoom]:
    """Each zone's load on the design day: to outdoors and to its neighbours, less `gains` W/m², with no sun."""
    zones = site.zones
    loads = {
        name: (zone.design_heat_loss or TYPICAL_LOSS * zone.area) * (zone.setpoint - site.source.design_outdoor)
        - gains * zone.area
        for name, zone in zones.items()
    }
    walls = {tuple(sorted((name, other))): ua for name, zone in zones.items() for other, ua in zone.neighbours.items()}
    for (one, other), ua in walls.items():
        watts = ua * (zones[one].setpoint - zones[other].setpoint)
        loads[one] += watts
        loads[other] -= watts
    return {
        name: DesignRoom(
            site.buildup(zone.floor),
            zone.area,
            zone.setpoint,
            max(loads[name], 0),
            zone.max_floor,
            zone.manifold_distance,
            site.loops(name) if zone.loops or site.loops(name) > 1 else None,  # one relay may drive several loops
        )
        for name, zone in zones.items()
    }


def advise(site: Site, assumed: Assumptions) -> dict[str, Any]:
    """The design as JSON, in °C, K, W, m, l/min, m/s and kPa."""
    source, rooms = site.source, design_rooms(site, assumed.gains)
    if assumed.supply is not None and assumed.supply > source.max_supply:
        raise InputError(f"supply: is above max_supply ({source.max_supply:g} °C), which shuts the floors off")
    lowest = design.lowest_supply(list(rooms.values()), source.design_outdoor, assumed.drop)
    supply = assumed.supply or min(lowest, source.max_supply - SUPPLY_MARGIN)
    circuits = {name: design.circuit(room, source.design_outdoor, supply) for name, room in rooms.items()}
    flow = sum(each.flow for each in circuits.values())
    heat = sum(each.output + each.downward for each in circuits.values())
    worst = max((each.pressure_loss for each in circuits.values()), default=0)
    return {
        "supply": supply,
        "lowest_supply": lowest,
        "outdoor": source.design_outdoor,
        "heat": round(heat),
        "assumptions": assumed.model_dump(),
        "pump": {
            "flow": round(flow, 2),
            "pressure_kpa": round(worst / 1000, 1),
            "head": round(worst / (9.81 * hydraulics.DENSITY), 2),
        },
        "zones": {name: _figures(rooms[name], each) for name, each in circuits.items()},
        "warnings": [
            {"code": code, "zone": name, "message": message}
            for name, each in circuits.items()
            for code, message in _warnings(rooms[name], each, supply, site.zones[name].design_heat_loss is None)
        ],
    }


def _figures(room: DesignRoom, circuit: Circuit) -> dict[str, Any]:
    return {
        "load": round(room.load),
        "output": round(circuit.output),
        "downward": round(circuit.downward),
        "surface": round(circuit.surface, 1),
        "flow": circuit.flow,
        "loops": circuit.loops,
        "loop_flow": round(circuit.flow / circuit.loops, 2),
        "loop_length": round(circuit.length, 1),
        "drop": round(circuit.drop, 1),
        "velocity": round(circuit.velocity, 2),
        "pressure_loss_kpa": round(circuit.pressure_loss / 1000, 1),
    }


def _warnings(room: DesignRoom, circuit: Circuit, supply: float, guessed: bool) -> Iterator[tuple[str, str]]:
    if room.load > circuit.most_output:
        yield (
            "surface_limit",
            f"Needs {room.load:.0f} W, but its floor gives {circuit.most_output:.0f} W at the surface limit of "
            f"{room.max_floor:g} °C. Add {room.load - circuit.most_output:.0f} W of other heating, or insulate.",
        )
    if circuit.output < (1 - _NOTABLE) * min(room.load, circuit.most_output) - 5:
        yield (
            "supply_limit",
            f"Needs {room.load:.0f} W, but gets {circuit.output:.0f} W from water at {supply:g} °C. "
            "It takes warmer water, closer pipes or a thinner covering.",
        )
    longest = design.LONGEST_PER_BORE * hydraulics.bore(room.buildup.pipe)
    if circuit.loops < circuit.loops_needed or circuit.length > longest:
        cure = f"Lay {circuit.loops_needed} loops" if circuit.loops < circuit.loops_needed else "Use a nearer manifold"
        yield (
            "loop_too_long",
            f"A loop is {circuit.length:.0f} m long and loses {circuit.pressure_loss / 1000:.0f} kPa; the limits for "
            f"this pipe are {longest:.0f} m and {design.MOST_LOSS / 1000:.0f} kPa. {cure}.",
        )
    elif room.loops is None and circuit.loops > 1:
        yield (
            "loops_assumed",
            f"One loop would be too long, so {circuit.loops} are assumed. State loops if the floor is already laid.",
        )
    each, (least, most) = circuit.flow / circuit.loops, METER_RANGE
    if not least <= each <= most:
        cure = f"Set {least:g} l/min and leave the rest to the valve" if each < least else "Lay more loops"
        yield "meter_range", f"{each:.2f} l/min a loop is outside a usual flow meter's range. {cure}."
    if guessed:
        yield (
            "load_assumed",
            f"Has no design_heat_loss, so {TYPICAL_LOSS:g} W/K per m² is assumed. Its flow is a guess.",
        )
