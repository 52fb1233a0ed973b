"""Runs the controller against a small floor and room of its own, under MicroPython. See `control.simulate`."""

import json
import sys

from ondol_node.board import Board
from ondol_node.control.controller import Controller
from ondol_node.control.reports import take_report
from ondol_node.documents.revisions import apply_document


class Room:
    """Screed, floor top, air and walls, per m². Nothing here comes from the controller's model."""

    def __init__(self, air, floor, screed_capacity):
        self.screed = self.top = floor
        self.air = self.walls = air
        self.capacity = screed_capacity
        self.wax = 0.0

    def step(self, on, pump, world):
        self.wax = min(max(self.wax + (0.28 if on else -0.17), 0), 1)
        self.opening = min(max((self.wax - 0.3) / 0.6, 0), 1)
        water = pump * self.opening * 6.0 * (world["supply"] - self.screed) * (not world["blocked"])
        up, down = 35 * (self.screed - self.top), 0.3 * (self.screed - 10)
        to_air, to_walls = 3.5 * (self.top - self.air), 5 * (self.top - self.walls)
        inner = 6 * (self.air - self.walls)
        self.screed += 60 * (water - up - down) / (0.7 * self.capacity)
        self.top += 60 * (up - to_air - to_walls) / (0.3 * self.capacity)
        self.air += 60 * (to_air - inner + world["gains"] - world["loss"] * (self.air - world["outdoor"])) / 15e3
        self.walls += 60 * (to_walls + inner - 0.4 * (self.walls - world["outdoor"])) / 140e3


class RigBoard(Board):
    def __init__(self):
        self.readings, self.outputs, self.supply_set = {}, {}, None

    def has(self, sensor):
        return sensor in self.readings

    def read(self, sensor):
        return self.readings.get(sensor)

    def write(self, output, on):
        self.outputs[output] = on

    def set_supply(self, celsius):
        self.supply_set = celsius


def boot(board, documents):
    controller = Controller(board)
    for key, body in documents:
        apply_document(controller, key, body)
    return controller


def step(controller, uptime, time):
    """A minute as a node spends it: plans that documents call for, the step, and the work that follows."""
    while controller.plan(time):
        pass
    controller.step(uptime, time)
    while controller.estimate() or controller.plan(time):
        pass


def finish(work):
    """What a generator returns."""
    try:
        while True:
            next(work)
    except StopIteration as end:
        return end.value


def run(scenario):
    board, world = RigBoard(), scenario["world"]
    controller = boot(board, scenario["documents"])
    rooms = {name: Room(*scenario["room"]) for name in controller.zone_names}
    for minute in range(scenario["minutes"]):
        for change in scenario["changes"].get(str(minute), ()):
            world.update(change)
            if world.pop("restart", False):
                controller = boot(board, scenario["documents"])
            for key, body in world.pop("documents", ()):
                apply_document(controller, key, body)
        readings = {"outdoor": world["outdoor"], "supply": world["supply"]}
        for name, room in rooms.items():
            readings["air/" + name] = round(room.air * 16) / 16
            readings["floor/" + name] = round(room.top * 16) / 16
        readings.update(world["readings"])
        board.readings = {name: value for name, value in readings.items() if name not in world["unfitted"]}
        time = scenario["start"] + 60 * minute if world["clock"] else None
        step(controller, 60 * minute, time)
        pump, report = board.outputs["pump"], take_report(controller)
        for name, room in rooms.items():
            on = board.outputs["valve/" + name]
            room.step(on, pump, world)
            report["zones"][name].update(on=on, true_air=room.air, true_surface=room.top, true_opening=room.opening)
        report.update(pump=pump, demand=board.outputs["demand"], supply_set=board.supply_set)
        print(json.dumps(report))


if __name__ == "__main__":
    with open(sys.argv[1]) as file:  # noqa: PTH123
        run(json.load(file))
