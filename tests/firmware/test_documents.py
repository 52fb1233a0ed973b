"""What the controller makes of its documents."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from firmware.control import MONDAY, NODE, TILED_SCREED, ZONE, model
from firmware.rig import RigBoard, step
from ondol_models.first_model import first_model
from ondol_models.node_model import node_model
from ondol_node.control.controller import Controller
from ondol_node.documents.models import read_model
from ondol_node.documents.revisions import apply_document
from ondol_node.documents.settings import read_node, read_zone

DOCUMENTS = {
    "node": NODE,
    "zone/room": ZONE | {"off": False, "overrides": [[MONDAY, MONDAY + 120, 23]], "min_floor": 23, "max_air": 23},
    "model/room": model(),
    "weather": {"start": MONDAY, "step": 3600, "outdoor": [1, 2], "solar": [0, 50], "diffuse": [0, 40]},
    "plan": {"start": MONDAY, "supply": [30], "zones": {"room": {"air": [2100], "heat": [20], "why": "c"}}},
}
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=5) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=8,
)


@given(st.sampled_from([(key, field) for key, body in DOCUMENTS.items() for field in body]), ANY_JSON)
def test_a_damaged_document_is_refused_or_harmless(place, value):
    board = RigBoard()
    board.readings = {"air/room": 19.0, "outdoor": 2.0}
    controller = Controller(board)
    for key, body in DOCUMENTS.items():
        apply_document(controller, key, body)
    key, field = place
    try:
        apply_document(controller, key, DOCUMENTS[key] | {field: value})
    except ValueError:
        assert controller.zone_names == ["room"]
    for minute in range(6):
        step(controller, 60 * minute, MONDAY + 60 * minute)
    assert "pump" in board.outputs


def test_an_unstable_model_is_refused():
    body = model()
    body["rates"][0] *= -1
    with pytest.raises(ValueError, match="rates"):
        read_model(body)


def test_the_nodes_step_is_the_networks_exact_solution():
    network = first_model(TILED_SCREED, 20, 2.4, 25).network()
    reduced, start = read_model(node_model(network)), np.array([27, 25, 15, 21, 20.0])
    modes = reduced.modes(list(start))
    for _ in range(72):
        reduced.advance(modes, 300, 40, 3, 10, -5)
    sources = 40 * np.eye(5)[0] + 3 * network.gains_split + 10 * network.sun_split - 5 * network.to_outdoor
    steady = np.linalg.solve(network.conductance(), sources + network.from_steady)
    exact = steady + expm(-network.conductance() / network.capacity[:, None] * 72 * 300) @ (start - steady)
    assert reduced.states(modes) == pytest.approx(exact, abs=0.002)


@given(st.integers(MONDAY, MONDAY + 350 * 86400))
def test_the_schedule_follows_local_time_and_weekdays(time):
    brussels = [[0, 3600], [1743296400, 7200], [1761440400, 3600]]
    node = read_node(NODE | {"utc_offsets": brussels})
    sunday_night = read_zone(ZONE | {"schedule": [[1 << 6, 22 * 60, 6 * 60 + 30, 17.5]]})
    local = datetime.fromtimestamp(time, ZoneInfo("Europe/Brussels"))
    when = (local.weekday(), local.hour, local.minute)
    assert sunday_night.setpoint_at(node, time) == (17.5 if when >= (6, 22, 0) or when < (0, 6, 30) else 21)
