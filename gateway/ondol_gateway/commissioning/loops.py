"""The loop check: heats the loops in a pattern, and finds what each output and probe is really connected to.

Every half hour it weighs each sensor against what really flowed from each output, and then switches the outputs that
best separate the pairs still in doubt. So a guard's veto only delays it, and a restarted gateway goes on from the
stored samples. A pairing counts once it is about 1000 times as likely as the next best.
"""

import hashlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field
from tomlkit import TOMLDocument

from ondol_gateway.commissioning.loop_mending import PARTS, rewire, rings
from ondol_gateway.commissioning.manifolds import FloorStep, Manifolds
from ondol_gateway.commissioning.step import Action, Form
from ondol_gateway.control.choices import Choices
from ondol_gateway.control.home import Home
from ondol_gateway.control.zone_models import ZoneModelKeeper
from ondol_gateway.site.updates import SiteUpdates
from ondol_models.errors import InputError

if TYPE_CHECKING:
    from ondol_models.loop_check.trace import Mask, Role
    from ondol_models.loop_check.verdicts import LoopOutcome, LoopVerdict
    from ondol_models.network import Vector

HOLDER = "the loop check"
WARMEST_AIR = 25.0  # °C, or 2 K over a higher setpoint. The floor's stored heat adds to it
FLOOR_MARGIN = 0.5  # K under max_floor
WEAK_LIFT = 12.0  # K of supply over the rooms, under which sun and people may hide the pattern
GRACE_S = 600  # for which an order outlasts its slot
MOST_EARLIER = 10

_COLUMNS = {**PARTS, "room": "room"}
_FAULTS = ("swapped", "dead", "stuck_open", "inconclusive")


class LoopCheckForm(Form):
    """The check ends as soon as all is certain, and after `hours` at the latest."""

    hours: Annotated[float, Field(ge=2, le=36)] = 24


class LoopCheck(FloorStep):
    """The record's `zones` are rows of `name`, and {verdict, with, text} for each part and for `room`.

    `crossed_until` has the time up to which a room's history may be that of another room's loop.
    """

    name = "loops"
    title = "Loop check"
    _evidence: "dict[Role, Vector] | None" = None
    _ordered: tuple[int, dict[str, bool]] | None = None

    def __init__(
        self,
        home: Home,
        manifolds: Manifolds,
        choices: Choices,
        models: Mapping[str, ZoneModelKeeper],
        updates: SiteUpdates,
    ) -> None:
        super().__init__(home, manifolds)
        self._choices, self._models, self._updates = choices, models, updates
        for zone, until in self.record.get("crossed_until", {}).items():
            if zone in self._models:
                self._models[zone].disregard(until)

    def actions(self) -> Mapping[str, Action]:
        """Start or stop the check, or correct the site file by its result."""
        return {"start": (LoopCheckForm, self._start), "stop": (Form, self._stop), "correct": (Form, self._correct)}

    def view(self) -> dict[str, Any]:
        """The record, with `can_correct`, the exchanges `by_hand` that no correction covers, and `advice`."""
        view = {"zones": [], "earlier": [], "corrected": None, **super().view()}
        site, crossed = self.home.site, rings(view["zones"]) if self.state in ("passed", "failed") else []
        if view["corrected"]:
            return view | {"can_correct": False, "advice": self._advice()}
        manual = [ring for ring in crossed if not (self._updates.path and ring.node(site))]
        by_hand = [line for ring in manual for line in ring.by_hand()]
        return view | {"can_correct": len(manual) < len(crossed), "by_hand": by_hand, "advice": self._advice()}

    def advance(self, now: int) -> None:
        """Judge at the end of each slot, and watch for a warm room every minute."""
        if self.record["wiring"] != self._wiring():
            self._finish("The rooms or their wiring were changed during the check, so start it again.", zones=[])
            return
        if self._evidence is None or not self.record["started"] <= now < self.record["next"]:
            self._judge(now)
        if self.state == "running":
            try:
                self._order(now)
            except InputError:  # another step took the outputs while an order had lapsed; what flows is still recorded
                self._ordered = None

    def _start(self, form: LoopCheckForm) -> None:
        now = self.home.now
        self.manifolds.require_cured_and_idle()
        if silent := self.manifolds.silent():
            raise InputError(f"node {silent[0]} is not heard, so its loops cannot be checked")
        self.manifolds.outputs.force(HOLDER, now, GRACE_S, dict.fromkeys(self.home.site.zones, False))
        if not self.record.get("corrected") or self.record.get("by_hand"):  # wires may have been exchanged since
            self._reset_crossed_models()
        earlier = self.record.get("earlier", [])
        if self.record.get("zones"):
            earlier = [*earlier, {key: self.record[key] for key in ("started", "summary", "zones")}][-MOST_EARLIER:]
        self._evidence = self._ordered = None
        blank: dict[str, Any] = dict.fromkeys(("chart", "lift", "ended", "corrected"))
        blank |= {"zones": [], "on": [], "by_hand": [], "wiring": self._wiring(), "earlier": earlier}
        times = {"started": now, "next": now, "until": now + round(form.hours * 3600)}
        self.save("running", "Heating the loops in a pattern.", **blank, **times)

    def _stop(self, _: Form) -> None:
        if self.state != "running":
            raise InputError("the loop check is not running")
        self._finish(f"Stopped early. {_summary(self.record['zones'])}")

    def _correct(self, _: Form) -> None:
        view, site = self.view(), self.home.site
        if not view["can_correct"]:
            raise InputError(" ".join(["there is nothing that the site file can correct.", *view["by_hand"]]))
        if self.record["wiring"] != self._wiring():
            raise InputError("the wiring in the site file has changed since the check; run it again")

        def edit(document: TOMLDocument) -> None:
            for ring in rings(view["zones"]):
                if node := ring.node(site):
                    rewire(document, ring, node)

        self._updates.rewrite(edit)
        whole = not view["by_hand"]
        summary = f"{view['summary']} {'The' if whole else 'Some'} crossings were corrected in the site file."
        passed = whole and _words(view["zones"]) == {"swapped"}
        self.save("passed" if passed else "failed", summary, corrected=self.home.now, by_hand=view["by_hand"])
        self._reset_crossed_models()

    def _reset_crossed_models(self) -> None:
        """Take the crossed rooms back to their first models, to learn from now on."""
        models, now = self._models, self.home.now
        crossed = {zone: now for ring in rings(self.record.get("zones", [])) for zone in ring.zones if zone in models}
        self.amend(crossed_until=self.record.get("crossed_until", {}) | crossed)
        for zone in crossed:
            models[zone].disregard(now)
            models[zone].pin(None)

    def _judge(self, now: int) -> None:
        from ondol_gateway.commissioning import loop_watch
        from ondol_models.loop_check import evidence, pattern, verdicts

        zones, started = list(self.home.site.zones), self.record["started"]
        last = min(now, self.record["until"])
        trace = loop_watch.read_trace(self.home.database.writer, self.home.site, zones, started, last)
        over, changes = not started <= now < self.record["until"], {"next": now + pattern.SLOT_S}
        if trace is None:
            if over:
                self._finish("No readings came from the nodes.")
            elif now >= self.record["next"]:
                self.save("running", self.record["summary"], **changes)
            return
        self._evidence = evidence.log_likelihoods(trace)
        outcome = verdicts.judge(self._evidence)
        rows = _rows(outcome, zones)
        seen = {"zones": rows, "chart": loop_watch.chart(trace, zones, started), "lift": loop_watch.mean_lift(trace)}
        if outcome.settled or over:
            self._finish(_summary(rows), passed=not _words(rows), **seen)
        elif now >= self.record["next"]:
            chosen = pattern.next_outputs(trace, outcome.doubt, self._held())
            on = [zone for zone, heated in zip(zones, chosen, strict=True) if heated]
            known = sum(row["room"]["verdict"] != "inconclusive" for row in rows)
            self.save("running", f"{known} of {len(zones)} rooms traced so far.", on=on, **seen, **changes)

    def _held(self) -> "Mask":
        import numpy as np

        from ondol_models.loop_check.pattern import suspects

        air, floor = [], []
        for name in self.home.site.zones:
            zone, state = self._choices.zone(name), self.manifolds.node_of[name].states.get(name)
            report = state.report if state and not state.is_stale(self.home.now) else None
            air.append(bool(report and (report.air or 0) >= max(WARMEST_AIR, zone.setpoint + 2)))
            floor.append(bool(report and report.floor and (report.surface or 0) >= zone.max_floor - FLOOR_MARGIN))
        return suspects(self._evidence, {"air": np.array(air), "floor": np.array(floor)})

    def _order(self, now: int) -> None:
        site, until = self.home.site, self.record["next"] + GRACE_S
        valves = {
            zone: zone in self.record["on"] and not held for zone, held in zip(site.zones, self._held(), strict=True)
        }
        if self._ordered != (until, valves):
            supply = site.source.design_supply if site.source.controls_supply else None
            self.manifolds.outputs.force(HOLDER, now, until - now, valves, supply=supply)
            self._ordered = until, valves

    def _finish(self, summary: str, *, passed: bool = False, **changes: Any) -> None:
        self.manifolds.outputs.release(HOLDER, self.home.now)
        self.save("passed" if passed else "failed", summary, on=[], ended=self.home.now, **changes)
        self._reset_crossed_models()

    def _wiring(self) -> str:
        site = self.home.site
        wired = [(name, node.zones, node.wiring) for name, node in site.nodes.items()]
        return hashlib.sha256(repr((list(site.zones), wired)).encode()).hexdigest()[:16]

    def _advice(self) -> list[str]:
        source, zones, lift = self.home.site.source, self.record.get("zones", []), self.record.get("lift")
        words, advice = _words(zones) if self.state == "failed" else set(), []
        weak = lift is not None and lift < WEAK_LIFT and (self.state == "running" or "inconclusive" in words)
        if weak or (self.state == "to_do" and not source.controls_supply):
            advice.append(f"Set the heat source to a steady {source.design_supply:g} °C for the check.")
        untraced = "inconclusive" in words and any(row["actuator"]["verdict"] == "inconclusive" for row in zones)
        if "dead" in words or untraced:
            loop = "a dead loop" if "dead" in words else "a loop that was not traced, which may be dead"
            advice.append(f"For {loop}, check the actuator and its wires, the flow meter, and for air in the pipe.")
        if "stuck_open" in words:
            advice.append("For a valve that is stuck open, check that its actuator is seated and the pin moves.")
        if "inconclusive" in words:
            advice.append("Mend any faults, then run the check again, best overnight and with the doors shut.")
        return advice


def _rows(outcome: "LoopOutcome", zones: list[str]) -> list[dict[str, Any]]:
    def cell(part: str, own: int, verdict: "LoopVerdict") -> dict[str, Any]:
        partner = None if verdict.partner is None else zones[verdict.partner]
        text = "not fitted or silent" if verdict.word == "absent" else verdict.word.replace("_", " ")
        if verdict.partner not in (None, own):
            where = {"actuator": "serves {}", "room": "on the output for {}"}.get(part, "belongs to {}")
            text += f": {where.format(partner)}"
        return {"verdict": verdict.word, "with": partner, "text": text}

    return [
        {"name": zone, **{part: cell(part, own, outcome.verdicts[part][own]) for part in _COLUMNS}}
        for own, zone in enumerate(zones)
    ]


def _words(rows: list[dict[str, Any]]) -> set[str]:
    return {row[part]["verdict"] for row in rows for part in _COLUMNS}.intersection(_FAULTS)


def _summary(rows: list[dict[str, Any]]) -> str:
    sentences = []
    for part, noun in PARTS.items():
        for word in _FAULTS:
            if names := [row["name"] for row in rows if row[part]["verdict"] == word]:
                sentences.append(
                    f"{noun.capitalize()}{'s' * (len(names) > 1)} {word.replace('_', ' ')}: {', '.join(names)}."
                )
    return " ".join(sentences) or ("Every output heats its own room." if rows else "Nothing was found out.")
