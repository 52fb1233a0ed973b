"""What nearly every part of a running gateway needs."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field

from ondol_gateway.site import Site
from ondol_gateway.store.database import Database
from ondol_gateway.store.loop_flows import LoopFlow


@dataclass
class Home:
    """One thread processes messages and runs tasks, holding `lock`. Others hold it to read or change any part."""

    site: Site
    database: Database
    now: int = 0  # Unix time at which messages were last processed
    loop_flows: Sequence[LoopFlow] = ()  # those that still last
    lock: "threading.RLock" = field(default_factory=threading.RLock)
