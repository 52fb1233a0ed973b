"""The whole firmware, compiled as for a board, with twelve zones in a small heap."""

import pytest

from firmware.heap_run import NOISE_BYTES, build, running
from firmware.link_support import NOON
from firmware.rig import RigBoard
from firmware.test_documents import DOCUMENTS
from ondol_node.control.controller import Controller
from ondol_node.planning import lookahead

HEAP = "168K"  # benchmarks/node_memory.py shows how much of it is spare


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    build(folder)
    return folder


def test_twelve_zones_run_without_growth_and_lose_nothing_in_an_outage(firmware, tmp_path):
    with running(firmware, tmp_path, HEAP) as run:
        used = []
        for _ in range(2):
            run.hours_online(2)
            run.hours_offline(5)
            run.send_zones()
            run.hours_online(1)
            used.append(run.used)
    assert list(run.samples.values()) == [300] * ((run.time - NOON) // 300)
    assert used[1] - used[0] <= NOISE_BYTES
    assert not list(tmp_path.rglob("*.seg"))


def test_twelve_zones_run_a_screed_programme(firmware, tmp_path):
    with running(firmware, tmp_path, HEAP) as run:
        run.send_programme()
        run.hours_online(1)
        run.hours_offline(5)
        run.send_zones()
        run.hours_online(1)
    assert sum(run.samples.values()) == run.time - NOON


def test_without_the_memory_for_a_plan_a_cold_room_is_still_heated_and_that_is_said(monkeypatch):
    def starve(*_):
        raise MemoryError

    monkeypatch.setattr(lookahead, "minimise", starve)
    board = RigBoard()
    board.readings = {"air/room": 17.0, "outdoor": 2.0}
    controller = Controller(board)
    for key, body in DOCUMENTS.items():
        controller.apply(key, body)
    list(controller.step(0, NOON))
    assert board.outputs["valve/room"]
    assert controller.report()["alarms"] == ["low_memory"]
    assert controller.report()["alarms"] == []
