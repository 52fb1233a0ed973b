"""Reads the log of the built-in Mosquitto, for its logins and its complaints."""

import logging
import re
import time

from ondol_gateway.mqtt.access import Access

QUIET_S, MAX_COMPLAINTS = 600, 10  # in each such period this many are passed on, and each kind once

_ADMITTED = re.compile(r"New client connected from \S+ as (\S+) ")
_REFUSED = re.compile(r"Client (\S+) .*not authori[sz]ed")
_COMPLAINT = re.compile(r"error|warning|invalid|unable|oversize|malformed|dropped|out of memory", re.IGNORECASE)
_AS_ROOT = "should not be run as root"  # it runs as whoever runs the gateway

_log = logging.getLogger(__name__)


class MosquittoLog:
    """Notes logins in `access`, and passes complaints on to the gateway's log."""

    def __init__(self, access: Access) -> None:
        self._access = access
        self._address = "?"
        self._passed_on: set[str] = set()
        self._quiet_until = 0.0

    def read(self, line: str) -> None:
        """Take one line."""
        now = int(time.time())
        if line.startswith("New connection from "):
            self._address = line.split()[3].rpartition(":")[0]
        elif admitted := _ADMITTED.match(line):
            self._access.attempts[admitted[1]] = (now, True)
        elif refused := _REFUSED.match(line):
            if refused[1].encode() in self._access.logins:
                self._access.attempts[refused[1]] = (now, False)
            else:
                self._access.refused_at = now
            self._pass_on(f"refused a login; the latest connection was from {self._address}")
        elif is_complaint(line):
            self._pass_on(line[:300] if line.isprintable() else repr(line[:300]))

    def _pass_on(self, complaint: str) -> None:
        if time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + QUIET_S
            self._passed_on.clear()
        kind = re.sub(r"\d+", "", complaint)
        if kind not in self._passed_on and len(self._passed_on) < MAX_COMPLAINTS:
            self._passed_on.add(kind)
            _log.warning("Mosquitto: %s", complaint)


def is_complaint(line: str) -> bool:
    """Whether a line tells of something wrong. Mosquitto's lines carry no level."""
    return bool(_COMPLAINT.search(line)) and _AS_ROOT not in line
