"""The step that designs the flows, writes them into the site file, and checks them with every valve open."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field
from tomlkit import TOMLDocument

from ondol_gateway.commissioning.balance_advice import SUPPLY_MARGIN, Assumptions, advise, design_rooms
from ondol_gateway.commissioning.balance_check import COLUMNS, check_loop, with_loop_check
from ondol_gateway.commissioning.manifolds import FloorStep, Manifolds
from ondol_gateway.commissioning.step import Action, Form, Step
from ondol_gateway.control.home import Home
from ondol_gateway.site.updates import SiteUpdates
from ondol_models.balance.measuring import ROW_S
from ondol_models.errors import InputError

_ORDER_S, _RENEW_S = 1800, 600  # how long an order to the nodes lasts, and when it is sent again
_LONGEST_GAP = 3  # rows; after more, the run starts again
_CHART_ROWS = 48
_GROUPS = {
    "To turn": ("low", "high"),
    "To look into": ("no_flow", "dead", "miswired", "misfit"),
    "Not measured": ("no_readings", "too_cool"),
}


class MeasuringRunForm(Form):
    """How long every valve stays open."""

    hours: Annotated[float, Field(ge=2, le=12)] = 3


class BalanceStep(FloorStep):
    """The record holds `assumptions`, the `run` under way, and the last finished one's `check`."""

    name = "balance"
    title = "Balance"

    def __init__(self, home: Home, manifolds: Manifolds, updates: SiteUpdates, loops: Step) -> None:
        super().__init__(home, manifolds)
        self._updates, self._loops = updates, loops
        self._advised: dict[str, Any] | None = None
        self._ordered = 0

    def view(self) -> dict[str, Any]:
        """The design, whether the site file has it, the run's progress and the last check."""
        site, design, run = self.home.site, self._design(), self.record.get("run")
        applied = site.source.design_supply == design["supply"] and all(
            zone.design_flow == design["zones"][name]["flow"] for name, zone in site.zones.items()
        )
        return {
            **self.heading(),
            "design": design,
            "applied": applied,
            "set_supply_by_hand": not site.source.controls_supply,
            "run": run and {"started": run["started"], "ends": run["ends"]},
            "check": self._check(),
        }

    def heading(self) -> dict[str, Any]:
        """As the last check stands, with whatever the loop check has found since."""
        check = self._check()
        if check is None or self.state == "running":
            return super().heading()
        passed, summary = _summary(check["zones"])
        return {**super().heading(), "state": "passed" if passed else "failed", "summary": summary}

    def actions(self) -> Mapping[str, Action]:
        """Change the assumptions, write the design into the site file, and start or stop a measuring run."""
        return {
            "design": (Assumptions, self._assume),
            "apply": (Form, self._apply),
            "measure": (MeasuringRunForm, self._measure),
            "stop": (Form, self._stop),
        }

    def advance(self, now: int) -> None:
        """Keep the valves open, take a row every five minutes, and judge at the end."""
        run = self.record["run"]
        missed = (now - run["started"]) // ROW_S - run["count"]
        if not -2 <= missed <= _LONGEST_GAP or list(run["rows"]) != list(self.home.site.zones):
            run, missed = self._new_run(run["ends"] - run["started"]), 0
        if missed >= 0:
            rows = {name: [*rows, *[self._row(name)] * (missed + 1)] for name, rows in run["rows"].items()}
            run = {**run, "rows": rows, "count": run["count"] + missed + 1}
            self.save("running", "Measuring with every valve open.", run=run)
        if now >= run["ends"]:
            self._finish(run)
        elif abs(now - self._ordered) >= _RENEW_S:
            try:
                self._open_valves()
            except InputError as error:  # another step took the outputs while this gateway was down
                self._end(f"The measuring run was given up: {error}.")

    def _design(self) -> dict[str, Any]:
        if self._advised is None:
            assumed = Assumptions(**self.record.get("assumptions", {}))
            if (assumed.supply or 0) > self.home.site.source.max_supply:  # which has been lowered since
                assumed = assumed.model_copy(update={"supply": None})
            self._advised = advise(self.home.site, assumed)
        return self._advised

    def _assume(self, assumed: Assumptions) -> None:
        self._require_idle()
        advised = advise(self.home.site, assumed)
        self.save(self.state, self.record.get("summary", ""), assumptions=assumed.model_dump())
        self._advised = advised

    def _apply(self, _: Form) -> None:
        self._require_idle()
        design = self._design()

        def edit(document: TOMLDocument) -> None:
            tables: Any = document
            tables["source"]["design_supply"] = design["supply"]
            for name, zone in design["zones"].items():
                tables["zones"][name]["design_flow"] = zone["flow"]

        self._updates.rewrite(edit)
        if self.state == "to_do":
            self.save("to_do", f"Designed for a supply of {design['supply']:g} °C, and not yet measured.")

    def _measure(self, form: MeasuringRunForm) -> None:
        self._require_idle()
        self.manifolds.require_cured_and_idle()
        if len(self.manifolds.silent()) == len(self.manifolds.nodes):
            raise InputError("no node is online, so no valve can be opened")
        self._open_valves()
        self.save("running", "Measuring with every valve open.", run=self._new_run(round(form.hours * 3600)))

    def _stop(self, _: Form) -> None:
        if self.state != "running":
            raise InputError("no measuring run is under way")
        self._end("The measuring run was stopped before its end.")

    def _require_idle(self) -> None:
        if self.state == "running":
            raise InputError("a measuring run is under way; stop it first")
        if not self.home.site.zones:
            raise InputError("the site has no rooms yet; set them up first")

    def _new_run(self, seconds: int) -> dict[str, Any]:
        now = self.home.now
        return {"started": now, "ends": now + seconds, "count": 0, "rows": {zone: [] for zone in self.home.site.zones}}

    def _open_valves(self) -> None:
        site, now = self.home.site, self.home.now
        warmest = site.source.max_supply - SUPPLY_MARGIN
        supply = min(site.source.design_supply, warmest) if site.source.controls_supply else None
        valves, outputs = dict.fromkeys(site.zones, True), self.manifolds.outputs
        outputs.force(self.name, now, _ORDER_S, valves, pump=True, demand=True, supply=supply)
        self._ordered = now

    def _row(self, name: str) -> list[float | None]:
        node = self.manifolds.node_of[name]
        state, manifold = node.states.get(name), node.report
        if state is None or manifold is None or state.is_stale(self.home.now):
            return [None] * len(COLUMNS)
        zone = state.report
        flowing = (zone.valve or 0) * (manifold.pump or 0) > 0.5  # a guard may have shut the valve or stopped the pump
        return [manifold.supply, zone.return_, zone.air, zone.floor, int(flowing)]

    def _finish(self, run: dict[str, Any]) -> None:
        site, design = self.home.site, self._design()
        probes = (node.report.outdoor for node in self.manifolds.nodes.values() if node.report)
        outdoor = next((value for value in probes if value is not None), site.source.design_outdoor)
        every, zones = -(-run["count"] // _CHART_ROWS), {}
        for name, room in design_rooms(site, 0).items():
            advised, rows = design["zones"][name], run["rows"][name]
            target = site.zones[name].design_flow or advised["flow"]
            drops = [round(s - r, 1) if on and None not in (s, r) else None for s, r, _, _, on in rows[::every]]
            zones[name] = {**check_loop(room, advised["loops"], target, outdoor, rows), "drops": drops}
        check = {"started": run["started"], "ended": run["ends"], "step": every * ROW_S, "zones": zones}
        self._end("", check=check)

    def _end(self, unfinished: str, **changes: Any) -> None:
        self.manifolds.outputs.release(self.name, self.home.now)
        if check := changes.get("check") or self.record.get("check"):
            passed, summary = _summary(check["zones"])
            self.save("passed" if passed else "failed", summary, run=None, **changes)
        else:
            self.save("to_do", unfinished, run=None)

    def _check(self) -> dict[str, Any] | None:
        check: dict[str, Any] | None = self.record.get("check")
        if check is None or self._loops.state not in ("passed", "failed"):
            return check
        return with_loop_check(check, self._loops.record)


def _summary(zones: Mapping[str, Mapping[str, Any]]) -> tuple[bool, str]:
    """Whether every loop is in balance, and a sentence on it."""
    groups = {title: [name for name, z in zones.items() if z["verdict"] in kinds] for title, kinds in _GROUPS.items()}
    details = " ".join(f"{title}: {', '.join(names)}." for title, names in groups.items() if names)
    return not details, details or "Every loop's temperature drop agrees with its design flow."
