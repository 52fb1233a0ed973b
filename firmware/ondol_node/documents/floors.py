"""Checks and packs the ``floor`` of a zone's document for its witness. A bad one raises ValueError."""

from array import array

from ondol_node.control.witness import FLOOR, GAIN, LAGGING, LAST_AIR, PEAK, SIZE, UNKNOWN
from ondol_node.fields import in_range, listed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.fields import Body, Floats


def read_floor(body: "Body", running: "Floats | None") -> "Floats | None":
    """A zone's witness, which keeps what the `running` one has found. Without a ``floor`` that one stays."""
    if body.get("floor") is None:
        return running
    witness = array("f", bytes(4 * SIZE))
    witness[PEAK] = witness[LAGGING] = witness[LAST_AIR] = UNKNOWN
    witness[GAIN] = 1
    if running:
        witness[:FLOOR] = running[:FLOOR]
    ranges = [(1, 1e9)] * 3 + [(0, 1e6)] * 5 + [(-30, 40), (0, 1000), (1e-6, 1e4)] + [(0, 1)] * 4
    for index, value in enumerate(listed(body["floor"], "floor", SIZE - FLOOR, SIZE - FLOOR)):
        witness[FLOOR + index] = in_range(value, "each number of floor", *ranges[index])
    return witness
