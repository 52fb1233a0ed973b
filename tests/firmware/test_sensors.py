import pytest

from firmware.control import simulate
from firmware.rig import RigBoard
from ondol_node.control.sensors import Sensor


def believed(role, readings):
    sensor, board, values = Sensor(role), RigBoard(), []
    for reading in readings:
        board.readings[role] = reading
        sensor.update(board, 60)
        values.append(sensor.value)
    return values, sensor.rejected


@pytest.mark.parametrize("bad", [85, -127, 127.94, 0.0, 25.0])
def test_one_bad_reading_is_rejected_and_counted_under_micropython(bad):
    run = simulate(10, {4: {"readings": {"air/room": bad}}, 5: {"readings": {}}})
    assert run.air.between(20.8, 21.2).all()
    assert run.rejected.sum() == 1


@pytest.mark.parametrize("role", ["air", "floor", "supply", "return", "outdoor"])
@pytest.mark.parametrize("bad", [85.0, -127, 127.94, 0.0, float("nan"), float("inf")])
def test_a_fault_code_is_never_believed_however_long_it_lasts(role, bad):
    values, rejected = believed(role, [21] + [bad] * 12 + [22])
    assert values == [21] * 10 + [None] * 3 + [22]
    assert rejected == 12


def test_a_step_that_lasts_is_real():
    assert believed("air", [21] * 5 + [16] * 3) == ([21] * 6 + [16] * 2, 0)


def test_a_fast_fall_is_followed():
    assert believed("air", [21, 19, 17, 15, 14.5])[0] == [21, 21, 17, 17, 14.5]


def test_freezing_point_outdoors_is_a_reading():
    assert believed("outdoor", [0.0, 0.125, 0.0, -0.0625]) == ([0.0, 0.125, 0.0, -0.0625], 0)
