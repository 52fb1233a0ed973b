"""Runs controller, documents and flash against the rooms of `rig.py`, under MicroPython. See `test_orders.py`."""

import json
import sys

from rig import RigBoard, Room, finish, step

from ondol_node.control.controller import Controller
from ondol_node.control.reports import live_report
from ondol_node.documents.revisions import Documents


def run(scenario):
    """The source gives what is asked for, up to `hottest`. A restart loses the clock unless the change sets it."""
    board, world = RigBoard(), scenario["world"]
    rooms = {name: Room(20, 21, 140e3) for name in scenario["rooms"]}
    controller = documents = None
    booted = rev = 0
    for minute in range(scenario["minutes"]):
        world.update(scenario["changes"].get(str(minute), {}))
        if not world["power"]:
            controller = None
            continue
        if controller is None:
            controller, booted = Controller(board), minute
            documents = Documents(controller, scenario["folder"], {})
            documents.restore_settings()
            for name in controller.zone_names:
                documents.restore_model(name)
        errors = []
        for key, body in world.pop("documents", ()):
            rev += 1
            errors.append(finish(documents.put(key, rev, body)))
        world["supply"] = world["water"] or min(board.supply_set or 30, world["hottest"])
        board.readings = {"outdoor": world["outdoor"], "supply": world["supply"]}
        for name, room in rooms.items():
            board.readings.update({"air/" + name: round(room.air, 1), "floor/" + name: round(room.top, 1)})
        board.readings.update(world["readings"])
        uptime = 60 * (minute - booted)
        time = None if world["clock"] is None else scenario["start"] + 60 * minute + world["clock"]
        step(controller, uptime, time)
        row = {"minute": minute, "asked": board.supply_set, "water": world["supply"], "errors": errors}
        if controller.orders:
            controller.orders.keep()
            row["told"] = controller.orders.message(uptime, time, 1)
        row.update(board.outputs)
        row["alarm"] = "supply_too_hot" in live_report(controller)["alarms"]
        for name, zone in live_report(controller)["zones"].items():
            rooms[name].step(board.outputs["valve/" + name], board.outputs["pump"], world)
            row.update({name: zone["reason"], "flow/" + name: board.outputs["pump"] * rooms[name].opening})
        print(json.dumps(row))


with open(sys.argv[1]) as file:  # noqa: PTH123
    run(json.load(file))
