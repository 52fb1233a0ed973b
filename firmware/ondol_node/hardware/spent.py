"""Frees the code that only a start needs."""

import sys

# By module: functions, and methods of classes that get no further instance.
_SPENT = (
    "clock Clock.__init__",
    "messages topic status_topic",
    "node Node.__init__ Node._open_link",
    "control.controller Controller.__init__",
    "control.guards SupplyLimit.__init__",
    "hardware.esp32 Esp32Board.__init__ Esp32Board.fit Esp32Board.measured",
    "hardware.outputs Outputs.__init__",
    "hardware.sensors Sensors.__init__",
    "hardware.drivers.expander Expander.__init__ Expander.add",
    "mqtt.link Link.__init__",
    "mqtt.packets connect Reader.__init__",
    "spool.outbox Outbox.__init__",
)


def free_spent_code() -> None:
    """Call it once the node runs."""
    for line in _SPENT:
        module, *paths = line.split()
        for path in paths:
            owner = sys.modules.get("ondol_node." + module)
            kind, _, name = path.rpartition(".")
            if owner:
                setattr(getattr(owner, kind) if kind else owner, name, None)  # a deleted one would stay in its slot
