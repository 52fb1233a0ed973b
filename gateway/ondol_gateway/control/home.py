"""What nearly every part of a running gateway needs."""

import threading
from dataclasses import dataclass, field

from ondol_gateway.site import Site
from ondol_gateway.store.database import Database


@dataclass
class Home:
    """One thread processes messages and runs tasks, holding `lock`. Others hold it to read or change any part."""

    site: Site
    database: Database
    now: int = 0  # Unix time at which messages were last processed
    lock: "threading.RLock" = field(default_factory=threading.RLock)
