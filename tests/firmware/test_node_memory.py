"""The installed image in a board's heap, on 32-bit MicroPython. `benchmarks/board.py` also times it."""

import pytest

from firmware.link_support import NOON
from firmware.rig import RigBoard, step
from firmware.slow_board.home import SMALL_HEAP
from firmware.slow_board.trial import trial
from firmware.test_documents import DOCUMENTS
from ondol_node.control.controller import Controller
from ondol_node.control.reports import take_report
from ondol_node.documents.revisions import apply_document
from ondol_node.planning import solver

MOST_IN_USE = 90_000


def test_eight_rooms_fit_through_model_updates_an_outage_and_a_screed_programme():
    with trial(8, SMALL_HEAP) as run:
        run.week(day_hours=1)
    assert (run.alarms(), run.home.console) == (set(), "")
    assert (run.gateway.unanswered, run.gateway.refusals) == ({}, [])
    assert run.unrecorded_s() < 600
    assert run.gateway.programme["held_s"] > 3 * 3600
    assert 50_000 < max(run.home.used) <= MOST_IN_USE


@pytest.mark.parametrize("heap", [102_000, 90_000, 80_000])
def test_twelve_cold_rooms_are_heated_however_short_the_memory(heap):
    with trial(12, heap, air=15) as run:
        run.run(3)
        if run.gateway.boot:
            run.gateway.send_settings(run.site)
        run.run(60)
    assert "crashed" not in run.home.console
    assert run.home.steps >= 62
    assert run.home.pumped_minutes > 50
    assert min(room.opening for room in run.home.rooms) == 1
    assert "low_memory" in run.alarms() or "too little memory" in run.home.console


def test_a_model_whose_copy_in_flash_is_damaged_is_made_again_from_its_document():
    with trial(2, SMALL_HEAP) as run:
        run.run(12)
        pages = {page: page.read_bytes() for page in run.flash.glob("data/*.bin")}
        for page, content in pages.items():
            page.write_bytes(content[:100] + b"\xff\xff" + content[102:])
        run.run(20)
        assert len(pages) == 2
        assert {page: page.read_bytes() for page in pages} == pages
    zones = [sample["zones"].values() for sample in run.gateway.samples.values()]
    assert [any(zone["heat"] is None for zone in zones[at]) for at in (0, 2, -1)] == [False, True, False]


def test_without_the_memory_for_a_plan_a_cold_room_is_still_heated_and_that_is_said(monkeypatch):
    def starve(*_):
        raise MemoryError

    monkeypatch.setattr(solver, "minimise", starve)
    board = RigBoard()
    board.readings = {"air/room": 17.0, "outdoor": 2.0}
    controller = Controller(board)
    for key, body in DOCUMENTS.items():
        apply_document(controller, key, body)
    for minute in range(2):
        step(controller, 60 * minute, NOON + 60 * minute)
    assert board.outputs["valve/room"]
    assert take_report(controller)["alarms"] == ["low_memory"]
    assert take_report(controller)["alarms"] == []
