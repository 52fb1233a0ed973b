"""Takes a guard out of a simulated node, to prove that a campaign notices. Never installed on a board."""

from ondol_node.control import guards as safety

# name: the function of `safety` that is its judgement, and what stands in for it
_STAND_INS = {
    "floor_limit": ("floor_too_hot", lambda *_: False),
    "supply_limit": ("supply_too_hot", lambda *_: False),
    "frost": ("freezing", lambda *_: False),
    "air_cut_off": ("air_too_warm", lambda *_: False),
    "pump_interlock": ("is_open", lambda valve: valve.on),
}
GUARDS = tuple(sorted(_STAND_INS))


def disable(name: str) -> None:
    """From now on, for every node in this interpreter."""
    setattr(safety, *_STAND_INS[name])
