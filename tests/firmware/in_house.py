"""The controller alone, on CPython, in the built-in house with a room of each kind of floor and no gateway."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from firmware.control import MONDAY
from firmware.rig import RigBoard, boot, step
from ondol_gateway.nodes.settings import node_settings, zone_settings
from ondol_gateway.site import parse_site
from ondol_gateway.site.design import design_model
from ondol_hil.house import SENSORS, House
from ondol_hil.readings import sensor_values
from ondol_hil.weather import generated
from ondol_models.node_model import node_model

PRESETS = {"tile": "screed_tile", "wood": "screed_oak", "dry": "dry_tile", "plates": "dry_oak"}


@cache
def home(supply, setpoint, max_floor, loss):
    text = f"""name = "home"
timezone = "UTC"
latitude = 50.8
longitude = 4.4
source = {{ kind = "boiler", design_outdoor = -10, design_supply = {supply}, max_supply = 60 }}
"""
    for name, preset in PRESETS.items():
        text += f'floors.{name}.preset = "{preset}"\n'
        text += f'zones.{name} = {{ floor = "{name}", area = 20, setpoint = {setpoint}, max_floor = {max_floor}, '
        text += f"design_heat_loss = {20 * loss} }}\n"
    return parse_site(text)


def heat(site, hours, lies=(), at=0, *, seed=1, outdoor=-8, unfitted=(), witness=True, upset=None):
    """The true `air` and `surface` of each room, every five minutes by the hour. The lies begin `at` an hour.

    The house is up to 20 % off its site file. `upset(house, hour)` may do things to it.
    """
    weather = generated(site, seed)
    shift = outdoor - weather.at(MONDAY + 3600 * np.arange(hours))[0].mean()
    weather = replace(weather, outdoor=weather.outdoor + shift)
    house = House(site, weather, MONDAY, hours / 24, seed, sensors=SENSORS - set(unfitted), errors=1.2)
    documents = [("node", node_settings(site, "node1", MONDAY))]
    for name in site.zones:
        documents.append((f"zone/{name}", zone_settings(site, name) | ({} if witness else {"floor": None})))
        documents.append((f"model/{name}", node_model(design_model(site, name).network())))
    board, rows = RigBoard(), {}
    controller = boot(board, documents)
    while reading := house.read():
        seconds = reading["time"] - MONDAY
        for lie in lies if seconds >= 3600 * at else ():
            lie.apply(reading)
        if upset:
            upset(house, seconds / 3600)
        board.readings = sensor_values(reading, site.zones)
        step(controller, seconds, reading["time"])
        valves = {name: board.outputs[f"valve/{name}"] for name in site.zones}
        house.command({"valves": valves, "pump": board.outputs["pump"]})
        if seconds % 300 == 0:
            truth = house.truth().items()
            rows[seconds / 3600] = {
                (key, name): getattr(room, key) for key in ("air", "surface") for name, room in truth
            }
    return pd.DataFrame.from_dict(rows, orient="index")
