"""A board on a serial line, played by the host's MicroPython on a pseudo-terminal."""

import os
import pty
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ondol_gateway.site import example_site, parse_site
from ondol_hil import console
from ondol_hil.bench import Bench
from ondol_hil.errors import BenchError
from ondol_hil.house import House
from ondol_hil.onboard.serial_line import BODY_BYTES, REPLY, frame, unframe
from ondol_hil.run import run
from ondol_hil.serial_node import SerialNode, ports_by_node
from ondol_hil.weather import generated
from ondol_models.errors import InputError
from serial_rig import INPUT_BYTES, PUMP_PIN, PtyBoard
from support import wait_until

SITE = parse_site(example_site())
[NODE] = SITE.node_zones()


def house(days=None):
    return closing(House(SITE, generated(SITE, 1), 1736121600, days, 1))


def log_of(out, **options):
    with house(0.03) as plant:
        assert run(SITE, plant, out, **options).lost_messages == 0
    return (out / "log.csv").read_text()


@given(st.integers(0, 255), st.binary(max_size=BODY_BYTES), st.binary(max_size=20), st.integers(2, 999))
def test_a_frame_is_plain_text_that_survives_chatter_and_shows_damage(count, body, chatter, place):
    line = frame(REPLY, count, 1, body)
    assert line[:-1].decode("ascii").isprintable()
    assert len(line) + 1 < INPUT_BYTES
    assert unframe(REPLY, chatter + line[:-1] + b"\r\r") == (count, 1, body)
    place %= len(line.rstrip(b"=\n")) - 1
    assert unframe(REPLY, line[:place] + bytes([line[place] ^ 1]) + line[place + 1 :]) is None


def test_a_board_on_a_bad_cable_gives_the_same_log_and_comes_back_untouched(tmp_path, monkeypatch):
    monkeypatch.setattr("ondol_hil.serial_pipe.NUDGE_S", 0.05)
    board = PtyBoard(tmp_path, noise=0.03, compiled=True)
    before = board.files()
    with board:
        wait_until(board.events)  # its own program is running
        log = log_of(tmp_path / "serial", ports={NODE: board.port})
        wait_until(lambda: "reset" in board.events()[:-1])  # and runs again
    assert log == log_of(tmp_path / "virtual")
    assert len(log.splitlines()) > 30
    assert board.spoilt > 20
    assert board.files() == before
    assert {event for event in board.events() if event.startswith("pin")} == {f"pin {PUMP_PIN} 1"}
    assert board.events().count("hold") > 40  # the watchdog is put off at each step


def test_a_crash_on_the_board_is_named_and_the_board_is_handed_back(tmp_path):
    board = PtyBoard(tmp_path)
    with (board.flash / "ondol_node/control/controller.py").open("a") as source:
        source.write("\nController.report = None\nController.step = lambda *_: [][0]\n")
    with board, house() as plant:
        with (
            pytest.raises(BenchError, match="stopped: IndexError"),
            Bench(SITE, plant, ports={NODE: board.port}) as bench,
        ):
            bench.step()
        wait_until(lambda: "reset" in board.events())
    assert not (board.flash / "ondol-bench").exists()


def test_other_firmware_is_refused_and_restarted(tmp_path):
    board = PtyBoard(tmp_path)
    (board.flash / "ondol_node/__init__.py").write_text('VERSION = "0.0.0"')
    with board:
        with pytest.raises(InputError, match=r"has firmware 0\.0\.0, .* Run `ondol node install`"):
            SerialNode(NODE, board.port)
        wait_until(lambda: "reset" in board.events())


def test_ports_that_lead_to_no_board(tmp_path, monkeypatch):
    monkeypatch.setattr(console, "PROMPT_TIMEOUT_S", 0.01)
    (tmp_path / "file").touch()
    for name, cause in ("absent", "No such file"), ("file", "not a serial port"):
        with pytest.raises(InputError, match=cause):
            SerialNode(NODE, str(tmp_path / name))
    cable, plug = pty.openpty()
    with closing(console.Console(os.ttyname(plug))), pytest.raises(InputError, match="another program"):
        SerialNode(NODE, os.ttyname(plug))
    with pytest.raises(InputError, match="no MicroPython prompt"):
        SerialNode(NODE, os.ttyname(plug))
    with closing(console.Console(os.ttyname(plug))) as unplugged:
        os.close(cable)
        with pytest.raises(BenchError, match="lost the serial port"):
            unplugged.listen()
    os.close(plug)


def test_each_board_has_a_node_of_its_own():
    assert ports_by_node(["a"], SITE) == ports_by_node([f"{NODE}=a"], SITE) == {NODE: "a"}
    for texts in ["a", "b"], ["attic=a"], [""]:
        with pytest.raises(InputError, match="node"):
            ports_by_node(texts, SITE)
