"""The step test: every floor heats, coasts, and does both again for half as long to check the fit."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Annotated, Any

from pydantic import Field

from ondol_gateway.commissioning.manifolds import FloorStep, Manifolds
from ondol_gateway.commissioning.outputs import LONGEST_S
from ondol_gateway.commissioning.step import Action, Form
from ondol_gateway.commissioning.step_results import Times, examine, limits_by_room
from ondol_gateway.control.choices import Choices
from ondol_gateway.control.home import Home
from ondol_gateway.control.jobs import Jobs
from ondol_gateway.control.zone_models import ZoneModelKeeper
from ondol_models.calibration import Calibration
from ondol_models.errors import InputError
from ondol_node.control.orders import FORCED_CUT_OFF
from ondol_node.settings import AIR_CUT_OFF_K

HOLDER = "the step test"
RENEW_S = 600
STAGGER_S = 900  # between the rooms' first steps, so that a manifold's flow meter can tell the loops apart
LAST_SAMPLE_S, LATE_SAMPLES_S = 360, 3600  # waited for at the end, and for a node that is out of contact then
HOURS = 4.0  # with the check, one night; longer tests gave no better models

_Hours = Annotated[float, Field(ge=2, le=48)]
_FAULTS = {("output", "lower"): "gives less heat than designed", ("downward", "higher"): "loses more heat downward"}


class StepTestForm(Form):
    """The supply in °C is only for a heat source that ondol controls, and by default the design's."""

    heat_hours: _Hours = HOURS
    coast_hours: _Hours = HOURS
    supply: Annotated[float, Field(ge=22)] | None = None


class StepTest(FloorStep):
    """All that it does follows from the times in its record, so a restart loses nothing."""

    name = "step_test"
    title = "Step test"

    def __init__(
        self, home: Home, manifolds: Manifolds, choices: Choices, models: Mapping[str, ZoneModelKeeper], jobs: Jobs
    ) -> None:
        super().__init__(home, manifolds)
        self._choices, self._models, self._jobs = choices, models, jobs
        self._ordered: tuple[int, dict[str, bool]] = (0, {})
        self._fitting: set[str] = set()

    def actions(self) -> Mapping[str, Action]:
        return {"start": (StepTestForm, self._start), "stop": (Form, self._stop)}

    def view(self) -> dict[str, Any]:
        source = self.home.site.source
        usual = {"heat_hours": HOURS, "coast_hours": HOURS, "supply": source.design_supply}
        return {
            "rooms": {},
            **super().view(),
            "defaults": usual,
            "controls_supply": source.controls_supply,
            "hours_left": round(max(self.record.get("end", 0) - self.home.now, 0) / 3600, 1),
            "limits": limits_by_room(self.record.get("rooms", {})),
        }

    def advance(self, now: int) -> None:
        if now < self.record["end"]:
            with suppress(InputError):  # another step took the outputs during an outage; the log has what it did
                self._force(self.record, now)
            self._set_summary(self._phase(now))
            return
        self.manifolds.outputs.release(HOLDER, now)
        self._set_summary("Fitting each room's model.")
        # After an outage the nodes still hold the samples, and send the oldest first.
        since = self.record.get("waiting_since")
        if since is None:
            self.save("running", self.record["summary"], waiting_since=now)
        elif now - since >= (LAST_SAMPLE_S if not self.manifolds.silent() else LATE_SAMPLES_S):
            self._fit()

    def _start(self, form: StepTestForm) -> None:
        source, now = self.home.site.source, self.home.now
        self.manifolds.require_cured_and_idle()
        if silent := self.manifolds.silent():
            raise InputError(f"no contact with {', '.join(silent)}")
        if all(map(self._is_too_warm, self.home.site.zones)):
            raise InputError("every room is so warm that a safety limit would hold its valve shut; let them cool first")
        if form.supply is not None and not source.controls_supply:
            raise InputError("supply: ondol does not control this heat source; set the temperature there")
        if form.supply is not None and form.supply > source.max_supply:
            raise InputError(f"supply: is above max_supply ({source.max_supply:g} °C)")
        heat, coast = round(3600 * form.heat_hours), round(3600 * form.coast_hours)
        delays = {
            zone: index * min(STAGGER_S, coast // 2 // len(node.zones))
            for node in self.manifolds.nodes.values()
            for index, zone in enumerate(node.zones)
        }
        plan = {
            "start": now,
            "coast": now + heat,
            "check": now + heat + coast,
            "last_coast": now + heat + coast + heat // 2,
            "end": now + (heat + coast) * 3 // 2,
            "delays": delays,
            "supply": (form.supply or source.design_supply) if source.controls_supply else None,
            "design_supply": source.design_supply,
        }
        self._ordered, self._fitting = (0, {}), set()
        self._force(plan, now)
        self.save("running", "Heating.", **plan, rooms={}, waiting_since=None)

    def _is_too_warm(self, name: str) -> bool:
        """Whether a safety limit would hold the room's valve shut, as after a screed programme."""
        zone, state = self._choices.zone(name), self.manifolds.node_of[name].states.get(name)
        if state is None:
            return False
        cut_off = max(FORCED_CUT_OFF, max(zone.setpoints) + AIR_CUT_OFF_K)
        return (state.report.air or 0) > cut_off or (state.report.surface or 0) > zone.max_floor

    def _stop(self, _: Form) -> None:
        if self.state != "running":
            raise InputError("the step test is not running")
        self.manifolds.outputs.release(HOLDER, self.home.now)
        self.save("failed", "Stopped before its end.")

    def _force(self, plan: Mapping[str, Any], now: int) -> None:
        valves = {
            zone: plan["start"] <= now - delay < plan["coast"] or plan["check"] <= now < plan["last_coast"]
            for zone, delay in plan["delays"].items()
        }
        if valves != self._ordered[1] or abs(now - self._ordered[0]) >= RENEW_S:
            on = any(valves.values()) or None  # in a coast the pump stays the node's, for its frost guard
            seconds, supply = min(LONGEST_S, plan["end"] - now), plan["supply"] if on else None
            self.manifolds.outputs.force(HOLDER, now, seconds, valves, pump=on, demand=on, supply=supply)
            self._ordered = (now, valves)

    def _phase(self, now: int) -> str:
        phases = {"coast": "Heating.", "check": "Coasting.", "last_coast": "Heating again, to check the fit."}
        return next((words for end, words in phases.items() if now < self.record[end]), "Coasting again.")

    def _set_summary(self, summary: str) -> None:
        if summary != self.record["summary"]:
            self.save("running", summary)

    def _waiting(self) -> list[str]:
        return [zone for zone in self.record["delays"] if zone in self._models and zone not in self.record["rooms"]]

    def _fit(self) -> None:
        times = Times(self.record["start"], self.record["check"], self.record["end"])

        def work(zone: str) -> tuple[Calibration | None, dict[str, Any]]:
            with self.home.database.reader() as db:
                return examine(db, self.home.site, zone, times)

        for zone in self._waiting():
            if zone not in self._fitting:
                self._fitting.add(zone)
                self._jobs.submit(f"the step test of {zone!r}", partial(work, zone), partial(self._take, zone, times))
        self._conclude()

    def _take(self, zone: str, times: Times, result: tuple[Calibration | None, dict[str, Any]]) -> None:
        if self.state != "running" or self.record["start"] != times.start:
            return
        self._fitting.discard(zone)
        fit, room = result
        faults = [words for (key, bad), words in _FAULTS.items() if (room.get(key) or {}).get("judgement") == bad]
        adopted = fit is not None and self._models[zone].offer(self.home.now, fit)
        if fit is None:
            model = room["problem"]
        elif adopted:
            model = "The fitted model is adopted."
        elif fit.trusted:
            model = "The room keeps its model, which was fitted to more data."
        else:
            model = f"The fitted model is not adopted. {fit.warnings[0]}"
        room |= {"adopted": adopted, "model": model, "faults": faults if fit else ["could not be measured"]}
        self.save("running", self.record["summary"], rooms={**self.record["rooms"], zone: room})
        self._conclude()

    def _conclude(self) -> None:
        if self._waiting():
            return
        rooms = self.record["rooms"]
        faults = [f"{zone} {' and '.join(room['faults'])}" for zone, room in rooms.items() if room["faults"]]
        summary = f"Models adopted for {sum(room['adopted'] for room in rooms.values())} of {len(rooms)} rooms."
        useful = any(room["fit"]["trusted"] for room in rooms.values() if "fit" in room)
        if faults:
            summary += f" To look into: {'; '.join(faults)}."
        self.save("passed" if useful and not faults else "failed", summary)
