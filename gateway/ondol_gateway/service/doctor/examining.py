"""The whole examination, in the order in which one fault causes the next."""

from collections.abc import Iterator
from pathlib import Path

from ondol_gateway.service.doctor import broker, computer, nodes, services
from ondol_gateway.service.doctor.context import Check, DoctorContext
from ondol_gateway.service.renaming import misspelt_rooms
from ondol_gateway.site import load_site
from ondol_gateway.site.doubts import doubts
from ondol_gateway.store.database import is_held
from ondol_gateway.web.client import GatewayClient
from ondol_models.errors import InputError

_RESTART = "Read its log (`journalctl -u ondol` for the service), then restart it. The nodes heat on meanwhile."


def examine(site_file: Path, data: Path, now: int) -> Iterator[Check]:
    """Every check that applies, as it is made."""
    try:
        site = load_site(site_file)
    except InputError as error:
        yield Check("problem", "site_invalid", "site file", str(error), "Correct it; the other checks need it.")
        return
    yield Check("ok", "site", "site file", f"{site_file} is valid")
    for doubt in doubts(site):
        yield Check("warning", "site_doubt", "site file", doubt, "Correct the site file, unless this is meant.")
    for message, advice in misspelt_rooms(site, data):
        yield Check("warning", "room_misspelt", "site file", message, advice)
    case = DoctorContext(site, data, now)
    yield from _gateway(case)
    for part in (computer, broker, nodes, services):
        yield from part.checks(case)


def _gateway(case: DoctorContext) -> Iterator[Check]:
    """Also fills in what the gateway says, for the later checks."""
    case.running = is_held(case.data)  # in doubt it is, since the broker is then not logged in to
    if not case.running:
        advice = "Start `ondol serve`. If it does run, give this command the same --data."
        yield Check("problem", "gateway_stopped", "gateway", f"is not running on {case.data}", advice)
        return
    try:
        client = GatewayClient(case.data)
        case.live["health"] = health = client.get("health")
        if not health.get("event_loop", health["pump"]):  # 0.1.0 has only `pump`. The other routes would wait
            yield Check("problem", "gateway_stalled", "gateway", "runs, but has stopped handling messages", _RESTART)
            return
        case.live |= {path: client.get(path) for path in ("nodes", "sensors", "sources", "notifications")}
    except InputError as error:
        message = f"seems to hold the data folder, but cannot be asked: {error}"
        advice = f"Run this as the gateway's user, on its computer. If you did: {_RESTART}"
        yield Check("problem", "gateway_mute", "gateway", message, advice)
        return
    yield Check("ok", "gateway", "gateway", "is running")
    if problem := health["reload_problem"]:
        yield Check("problem", "site_not_in_use", "gateway", problem, _RESTART)
    for problem in health.get("defects", ()):  # the running gateway may be an older one
        advice = "Upgrade ondol, or report the traceback in the gateway's log. The nodes go on heating."
        yield Check("problem", "gateway_defect", "gateway", problem, advice)
