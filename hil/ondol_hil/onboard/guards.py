"""Takes a guard out of a simulated node, to prove that a campaign notices. Never installed on a board."""

from ondol_node.control import guards

_REASONS = {"floor_limit": "floor_limit", "supply_limit": "supply_limit", "frost": "frost", "air_cut_off": "air_limit"}
GUARDS = tuple(sorted(list(_REASONS) + ["floor_witness", "pump_interlock"]))


def disable(name: str) -> None:
    """From now on, for every node in this interpreter."""
    if name == "pump_interlock":
        guards.is_open = lambda valve: valve.on
    elif name == "floor_witness":
        guards.GUARDS = tuple(row for row in guards.GUARDS if row[1] is not guards.floor_witnessed_too_hot)
    else:
        guards.GUARDS = tuple(row for row in guards.GUARDS if row[0] != _REASONS[name])
