"""Outputs that the installer sets by hand, and what the nodes make of them."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field

from ondol_gateway.commissioning.manifolds import Manifolds
from ondol_gateway.commissioning.outputs import LONGEST_S, OutputLease
from ondol_gateway.commissioning.step import Form
from ondol_gateway.control.home import Home
from ondol_gateway.nodes.reason_words import reason_words
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.site.fields import unknown
from ondol_models.errors import InputError

HOLDER = "forcing by hand"


class ForceForm(Form):
    """What is left out stays under the nodes' own control. `supply` is in °C."""

    valves: dict[str, bool] = Field(default_factory=dict)
    pump: bool | None = None
    demand: bool | None = None
    supply: Annotated[float, Field(ge=15)] | None = None
    minutes: Annotated[int, Field(ge=1, le=LONGEST_S // 60)] = 10


def start(home: Home, outputs: OutputLease, form: ForceForm) -> dict[str, Any]:
    """Send the order, and return it for the record."""
    site = home.site
    if not site.zones:
        raise InputError("there are no outputs yet; save a room first")
    if not form.valves and form.pump is None and form.demand is None and form.supply is None:
        raise InputError("choose an output to force")
    for room in form.valves:
        if room not in site.zones:
            raise InputError(unknown("room", room, site.zones))
    if form.supply is not None and not site.source.controls_supply:
        raise InputError("ondol does not control the supply here, so set it at the heat source")
    if form.supply is not None and form.supply > site.source.max_supply:
        raise InputError(f"the supply may be at most {site.source.max_supply:g} °C, the source's max_supply")
    outputs.force(
        HOLDER, home.now, 60 * form.minutes, form.valves, pump=form.pump, demand=form.demand, supply=form.supply
    )
    return {**form.model_dump(), "until": outputs.until}


def view(home: Home, manifolds: Manifolds, order: Mapping[str, Any] | None) -> dict[str, Any] | None:
    """The order in force with each output's `state`: `waiting`, `forced` or `overruled`. None once it has ended."""
    if not order or manifolds.outputs.holder != HOLDER or home.now >= order["until"]:
        return None
    keys = ("output", "wanted", "state", "words")
    outputs = [dict(zip(keys, row, strict=True)) for row in _rows(home, manifolds, order)]
    return {"until": order["until"], "left_s": order["until"] - home.now, "outputs": outputs}


def _rows(home: Home, manifolds: Manifolds, order: Mapping[str, Any]) -> Iterator[tuple[str, str, str, str]]:
    since = order["until"] - 60 * order["minutes"]
    for room, on in order["valves"].items():
        if node := manifolds.node_of.get(room):
            details = _silence(node, home.now, since) or _valve(node, room, home.site.timezone, on=on)
            yield f"Valve of {room}", "open" if on else "shut", *details
    for node in manifolds.nodes.values():
        silence = _silence(node, home.now, since)
        if order["pump"] is not None:
            yield f"Pump of {node.id}", "on" if order["pump"] else "off", *(silence or _pump(node, on=order["pump"]))
        if order["demand"] is not None:
            unreported = ("forced", "sent; the node does not report this relay, and calls only while its pump runs")
            yield f"Heat demand of {node.id}", "on" if order["demand"] else "off", *(silence or unreported)
        if order["supply"] is not None:
            yield f"Supply of {node.id}", f"{order['supply']:g} °C", *(silence or _supply(node, order["supply"]))


def _silence(node: NodeSession, now: int, since: int) -> tuple[str, str] | None:
    if refusal := node.documents.refusals().get("force"):
        return "overruled", f"node {node.id} refused: {refusal}"
    if not node.is_online(now):
        return "waiting", f"node {node.id} is offline"
    if node.report is None or node.report_time <= since or "force" in node.documents.pending(now):
        return "waiting", "waiting for the node's next report"
    return None


def _valve(node: NodeSession, room: str, timezone: str, *, on: bool) -> tuple[str, str]:
    if room not in node.states:
        return "waiting", "waiting for the node's next report"
    report = node.states[room].report
    if report.reason != "forced":
        return "overruled", reason_words(report.reason, report.until, timezone)
    return "forced", "switched" + ("" if report.opening is None else f"; stroke at {report.opening:.0%}")


def _pump(node: NodeSession, *, on: bool) -> tuple[str, str]:
    if node.report and bool(node.report.pump) == on:
        return "forced", "running" if on else "stopped"
    reasons = {state.report.reason for state in node.states.values()}
    if not on:
        return "overruled", "protecting against frost" if "frost" in reasons else "still running"
    return "overruled", "the supply water is too hot" if "supply_limit" in reasons else "too few loops are open yet"


def _supply(node: NodeSession, wanted: float) -> tuple[str, str]:
    asked = node.report.supply_set if node.report else None
    if asked is None:
        return "overruled", "the node asks for no heat"
    return "forced" if abs(asked - wanted) < 0.5 else "overruled", f"the node asks for {asked:g} °C"
