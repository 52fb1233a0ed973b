"""Checks and packs a zone's model. A bad one raises ValueError."""

from array import array

from ondol_node.fields import floats, listed, number, whole
from ondol_node.planning import model as layout
from ondol_node.planning.paging import page_in, page_out

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.control.zone import Zone
    from ondol_node.fields import Body

_CHECKED_AFTER_S = 17 * 3600  # the furthest that a zone looks ahead


def read_model(body: "Body") -> layout.Model:
    """The model in a ``model/NAME`` document."""
    size = len(listed(body.get("rates"), "rates", 2, 6))
    model = layout.blank_model(size, number(body, "water", 0.05, 200))
    table, stride = model.table, layout.SHAPE + size
    rates = floats(body, "rates", size, 1e-9, 1e3)
    shapes = floats(body, "shapes", size * size, -1e4, 1e4)  # row by row: a state from the modes
    weights = floats(body, "weights", size, 0, 1)
    inputs = floats(body, "inputs", size * 5, -1e4, 1e4)
    air = whole(body.get("air"), "air", 1, size - 1)
    probe = floats(body, "probe", size, -1e4, 1e4)
    surface = floats(body, "surface", size, -1e4, 1e4)
    lessons = floats(body, "corrections", 4 * (size + 3), -1e3, 1e3)  # a row for each set of sensors
    for mode in range(size):
        row = [rates[mode]] + list(inputs[mode * 5 : mode * 5 + 5])
        row += [shapes[mode], shapes[air * size + mode], probe[mode], surface[mode], weights[mode]]
        row += [lessons[at] for at in range(mode, len(lessons), size + 3)]
        row += [shapes[at] for at in range(mode, len(shapes), size)]
        table[mode * stride : (mode + 1) * stride] = array("f", row)
    for index in range(12):
        table[size * stride + index] = lessons[index // 3 * (size + 3) + size + index % 3]
    table[-1] = number(body, "diffuse_aperture", 0, 5)

    for key, start, counts, low, high in (
        ("aperture", layout.APERTURE, layout.APERTURE_COUNTS, 0, 5),
        ("gains", layout.GAINS, layout.GAINS_COUNTS, -200, 200),
        ("usual_sun", layout.USUAL_SUN, layout.SUN_COUNTS, 0, 1500),
        ("usual_swing", layout.USUAL_SWING, layout.SWING_COUNTS, -25, 25),
    ):
        for hour, value in enumerate(floats(body, key, 24, low, high)):
            model.hourly[start + hour] = round(value * counts)
    rise = model.heat_response(layout.AIR, _CHECKED_AFTER_S)
    if not 1e-4 < rise < model.heat_response(layout.CORE, _CHECKED_AFTER_S) < 20:
        raise ValueError("in this model the floor does not warm the room")
    return model


def set_model(zone: "Zone", model: layout.Model, page_path: str | None) -> None:
    """Change a zone's model, keeping what is known of the stored heat where the states are the same."""
    old, state = zone.model and page_in(zone.model), zone.state
    modes = model.modes(old.states(state[3:])) if old and state and old.size == model.size else None
    del old
    zone.model, zone.plan_due = page_out(model, page_path), True
    if state and modes:
        state[1:] = array("f", [0.0, 0.0] + modes)  # the new model has learned the lasting disturbances
    else:
        zone.state = None
