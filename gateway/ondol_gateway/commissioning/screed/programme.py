"""What the two steps share: starting and stopping a programme on the nodes, and following it."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from ondol_gateway.commissioning.manifolds import FloorStep, Manifolds
from ondol_gateway.commissioning.screed import journal, words
from ondol_gateway.commissioning.screed.profile import ProgrammeForm, complete_profile, site_defaults
from ondol_gateway.commissioning.screed.progress import follow, has_changed
from ondol_gateway.commissioning.step import Action, Form, State
from ondol_gateway.control.home import Home
from ondol_gateway.findings.rows import FULLY, ROW_S, stored_rows
from ondol_gateway.nodes.documents import Document
from ondol_gateway.nodes.messages import Programme as Progress
from ondol_gateway.nodes.session import STALE_S, NodeSession
from ondol_gateway.store import history
from ondol_models.errors import InputError
from ondol_models.screed import WAITING_DAYS
from ondol_models.units import DAY

SAVE_EVERY_S = 600  # the samples keep the truth meanwhile; shorter than STALE_S, or a restart would be an outage

_KEY = "screed"
_NONE = Document.of({"id": None})
_FOR_THE_NODE = ("days", "tolerance", "max_supply", "max_floor", "max_air", "most_days")
_OF_THE_SCREED = ("laid", "binder", "waiting_days", "thickness_mm", "zones")

Run = dict[str, Any]


class ProgrammeStep(FloorStep):
    """The record's `run` has the profile, a journal for each manifold, and a `status`.

    That is running, complete, stopped or abandoned. Runs before it are kept under `earlier`.
    """

    suits_new_screed = True

    def __init__(self, home: Home, manifolds: Manifolds, follows: FloorStep | None = None) -> None:
        super().__init__(home, manifolds)
        self.sequence = [follows, self] if follows else [self]  # the steps that treat the same screed
        self._seen = 0  # when the gateway is last known to have run
        if run := self.record.get("run"):
            reports = (history.last_report(home.database.writer, zone) for zone in run["profile"]["zones"])
            self._seen = max([run["seen"], *(report[0] for report in reports if report)])
            if self.is_heating or not (follows and follows.is_heating):
                self._want(run)

    def usual_days(self, peak: float) -> list[float]:
        """The default profile: each day's supply in °C."""
        raise NotImplementedError

    def conclude(self, record: Mapping[str, Any], run_summary: str) -> tuple[State, str]:
        """The step's state and summary, given a record and a sentence on its run."""
        raise NotImplementedError

    @property
    def is_heating(self) -> bool:
        """Whether its programme is under way. Drying may still be running after that, for want of a measurement."""
        return bool(self.record.get("run", {}).get("status") == "running")

    def actions(self) -> Mapping[str, Action]:
        """Start and stop."""
        return {"start": (ProgrammeForm, self._start), "stop": (Form, self._stop)}

    def defaults(self) -> dict[str, Any]:
        """What a start leaves out: the screed as last described, else as in the site file."""
        site = self.home.site
        found = site_defaults(site)
        for step in self.sequence:
            if run := step.record.get("run"):
                found |= {key: run["profile"][key] for key in _OF_THE_SCREED}
        return found | {"zones": [zone for zone in found["zones"] if zone in site.zones] or list(site.zones)}

    def view(self) -> dict[str, Any]:
        """The defaults, the present or last `run`, and those before it."""
        defaults, run = self.defaults(), self.record.get("run")
        return {
            **super().view(),
            "defaults": defaults | {"days": self.usual_days(defaults["peak"])},
            "waiting_days": WAITING_DAYS,
            "timezone": self.home.site.timezone,
            "run": run and self._shown(run),
        }

    def advance(self, now: int) -> None:
        """Take in the nodes' progress and their new samples."""
        if not self.is_heating:
            return
        old = self.record["run"]
        away = now - self._seen > STALE_S
        if away or abs(now - old["seen"]) >= SAVE_EVERY_S or self._progress_changed(old):
            run = deepcopy(old)
            if away:
                run["outages"].append([self._seen, now])
            self._update(run, now)
            self._keep(run)
        self._seen = now

    def commit(self, **changes: Any) -> None:
        """Save changes to the record, with the state that follows from them."""
        record = self.record | changes
        self.save(*self.conclude(record, _summary(record["run"]) if "run" in record else ""), **changes)

    def _start(self, form: ProgrammeForm) -> None:
        now = self.home.now
        self.manifolds.require_idle()
        self.manifolds.outputs.require_free(self.name, now)
        profile = complete_profile(form, self.defaults(), self.usual_days, self.home.site, self.today)
        journals = {}
        since = history.sample_before_last(self.home.database.writer, STALE_S)  # so that the present boot is known
        for node in self.manifolds.nodes.values():
            if zones := [zone for zone in node.zones if zone in profile["zones"]]:
                if node.report is None or not node.is_online(now):
                    raise InputError(f"the controller {node.id} has not been heard lately")
                if node.report.supply is None:
                    raise InputError(f"the controller {node.id} has no supply reading, so no day could be verified")
                journals[node.id] = journal.new_journal(zones, now, since)
        earlier = self.record.get("earlier", [])
        if last := self.record.get("run"):
            earlier = [*earlier, {key: value for key, value in self._shown(last).items() if key != "manifolds"}]
        run: Run = {"id": f"{self.name}-{now}-{len(earlier)}", "profile": profile, "journals": journals, "outages": []}
        run |= {"status": "running", "cause": None, "started": now, "seen": now, "ended": None}
        run |= {"by_hand": not self.home.site.source.controls_supply}
        self.commit(run=run, earlier=earlier)
        self._seen = now
        self._want(run)

    def _stop(self, _: Form) -> None:
        if not self.is_heating:
            raise InputError(f"{self.title} has no programme running")
        run = deepcopy(self.record["run"])
        self._update(run, self.home.now)
        if run["status"] == "running":
            _end(run, "stopped", self.home.now)
        self._keep(run)

    def _keep(self, run: Run) -> None:
        self.commit(run=run)
        self._want(run)

    def _want(self, run: Run) -> None:
        """A node that has ended is told to forget the programme, so that nothing can begin it again."""
        for name, node in self.manifolds.nodes.items():
            if own := run["journals"].get(name):
                body = {"id": run["id"], "zones": own["zones"], **{key: run["profile"][key] for key in _FOR_THE_NODE}}
                node.documents.want(_KEY, _NONE if own["ended"] else Document.of(body, expires=_latest_end(run)))

    def _progress(self, run: Run, name: str) -> Progress | None:
        """What a node has said of this run since the gateway started."""
        node = self.manifolds.nodes.get(name)
        return node.programme if node and node.programme and node.programme.id == run["id"] else None

    def _progress_changed(self, run: Run) -> bool:
        heating = ((own, self._progress(run, name)) for name, own in run["journals"].items() if not own["ended"])
        return any(progress and has_changed(own, progress) for own, progress in heating)

    def _update(self, run: Run, now: int) -> None:
        journals, most_days = run["journals"], run["profile"]["most_days"]
        run["seen"] = now
        for name, own in journals.items():
            if not own["ended"] and (cause := self._follow_node(run, name, now)):
                _end(run, "abandoned", now, cause)
            if own["ended"] or self._progress(run, name):  # else the day of its late samples is not yet known
                self._enter_samples(run, name)
        if run["status"] == "running" and all(own["ended"] and _is_entered(own, now) for own in journals.values()):
            short = ", ".join(name for name, own in journals.items() if not own["complete"])
            cause = f"the controller {short} did not hold every day within {most_days} days" if short else None
            _end(run, "abandoned" if short else "complete", max(own["ended"] for own in journals.values()), cause)

    def _follow_node(self, run: Run, name: str, now: int) -> str | None:
        """Follow one node. Says why the programme cannot go on, if it cannot."""
        own, node = run["journals"][name], self.manifolds.nodes.get(name)
        if node is None or not set(own["zones"]) <= set(node.zones):
            return f"the site file no longer has these rooms on {name}"
        if refusal := node.documents.refusal(_KEY):
            return f"the controller {name} refused it: {refusal}"
        if progress := self._progress(run, name):
            follow(own, progress, len(run["profile"]["days"]), now)
        listening = max([run["started"], *(end for _, end in run["outages"])])
        own["heard"] = max(node.heard or 0, own["heard"], listening)
        if now - own["heard"] > STALE_S:
            journal.note(own, "silent", own["heard"], now)
        if not own["ended"] and now > max(_latest_end(run), listening) + DAY:
            return f"the controller {name} never reported its end"
        return None

    def _enter_samples(self, run: Run, name: str) -> None:
        db, own = self.home.database.writer, run["journals"][name]
        newest = history.newest_sample(db)
        for row in stored_rows(db, own["zones"], own["sample"], newest):
            journal.enter(own, run["profile"], row)
        for boot in history.boots_by_sample(db, name, own["sample"], newest):
            journal.note_boot(own, *boot)
        own["sample"] = newest

    def _shown(self, run: Run) -> dict[str, Any]:
        profile, manifolds = run["profile"], []
        for name, own in run["journals"].items():
            node = self.manifolds.nodes.get(name)
            manifolds.append(
                {
                    "node": name,
                    "zones": own["zones"],
                    "day": min(own["day"] + 1, len(profile["days"])),
                    "instruction": self._instruction(run, own, node) if node else None,
                    "days": list(journal.days(own, profile)),
                    "chart": sorted(own["chart"].values()),  # rows of time, target, supply, floor, air
                }
            )
        details = {key: run[key] for key in ("status", "started", "ended", "by_hand", "profile")}
        return details | {"summary": _summary(run), "manifolds": manifolds, "deviations": _deviations(run)}

    def _instruction(self, run: Run, own: Mapping[str, Any], node: NodeSession) -> dict[str, Any] | None:
        if own["ended"]:
            unaware = run["status"] == "stopped" and not node.documents.is_held(_KEY)
            return {"verified": False, "text": "The controller has not confirmed the stop yet."} if unaware else None
        report = node.report if abs(self.home.now - node.report_time) <= STALE_S else None
        supply = report.supply if report and (report.pump or 0) >= FULLY else None
        return words.instruction(own, run["profile"], supply, run["by_hand"], self.home.site.timezone)


def _latest_end(run: Run) -> int:
    """After this it is not sent again, even to a node that has lost it: the floors may be covered by then."""
    return int(run["started"] + run["profile"]["most_days"] * DAY)


def _is_entered(own: Mapping[str, Any], now: int) -> bool:
    """Whether the samples up to a manifold's end are in, or have been awaited for long enough."""
    return bool(own["sampled"] >= own["ended"] - ROW_S or now - own["ended"] > DAY)


def _end(run: Run, status: str, time: int, cause: str | None = None) -> None:
    run |= {"status": status, "ended": time, "cause": cause}
    for own in run["journals"].values():
        own["ended"] = own["ended"] or time


def _deviations(run: Run) -> list[dict[str, Any]]:
    journals = run["journals"]
    found = [
        {**deviation, "node": name, "day": journal.day_at(own, deviation["start"])}
        for name, own in journals.items()
        for deviation in journal.deviations(own)
    ]
    for start, end in run["outages"]:
        day = min(journal.day_at(own, start) for own in journals.values())
        found.append({"kind": "gateway_outage", "zone": None, "node": None, "start": start, "end": end, "day": day})
    return [words.described(deviation) for deviation in sorted(found, key=lambda deviation: deviation["start"])]


def _summary(run: Run) -> str:
    days, count = run["profile"]["days"], len(_deviations(run))
    day = min(*(own["day"] + 1 for own in run["journals"].values()), len(days))
    logged = f"{count or 'No'} deviation{'' if count == 1 else 's'} logged."
    return {
        "running": f"Day {day} of {len(days)}, at {days[day - 1]:g} °C. {logged}",
        "complete": f"Every day of {len(days)} was held, at up to {max(days):g} °C. {logged}",
        "stopped": f"The installer stopped the programme on day {day} of {len(days)}. {logged}",
        "abandoned": f"The programme ended on day {day} of {len(days)}: {run['cause']}. {logged}",
    }[run["status"]]
