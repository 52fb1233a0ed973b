"""The first step: the site file, the probes' places, and outputs forced by hand."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import Annotated, Any

from pydantic import Field, JsonValue
from tomlkit import TOMLDocument

from ondol_gateway.commissioning import forcing
from ondol_gateway.commissioning.manifolds import Manifolds
from ondol_gateway.commissioning.probe_search import Place, ProbeSearch, Role, assign, places
from ondol_gateway.commissioning.step import Action, Form, State, Step
from ondol_gateway.control.home import Home
from ondol_gateway.control.household import Household
from ondol_gateway.site import Site
from ondol_gateway.site.boards import PROFILES
from ondol_gateway.site.doubts import doubts
from ondol_gateway.site.editing import put
from ondol_gateway.site.fields import quoted, unknown
from ondol_gateway.site.positions import MAX_NESTING
from ondol_gateway.site.presets import preset_table
from ondol_gateway.site.updates import SiteUpdates
from ondol_gateway.site.wiring import EXPANDERS
from ondol_models.errors import InputError
from ondol_models.materials import MATERIALS
from ondol_models.presets import PRESETS

# None of these holds a secret. The rest of the file is neither shown nor changed.
EDITABLE = ("name", "timezone", "latitude", "longitude", "source", "floors", "zones", "nodes")
MOST_HEAT_LOSS = 8.0  # W/K per m² of floor; several times what any floor makes up for


class SiteChangeForm(Form):
    """A key of the site file and its new value. None removes it."""

    path: Annotated[list[str], Field(min_length=1, max_length=MAX_NESTING)]
    value: JsonValue = None


class Save(Form):
    """Changes that are checked and written together. `revision` is that of the view they were made on."""

    changes: Annotated[list[SiteChangeForm], Field(max_length=1000)]
    revision: str | None = None


class Curing(Form):
    """Whether a screed is still too young to be heated."""

    curing: bool


class Identify(Form):
    """The place whose probe is about to be warmed."""

    role: Role
    room: str | None = None
    node: str | None = None


class Setup(Step):
    """Passed once the installer confirms it."""

    name, title = "setup", "Set up"

    def __init__(self, home: Home, manifolds: Manifolds, household: Household, updates: SiteUpdates) -> None:
        super().__init__(home)
        self.manifolds, self._household, self._updates = manifolds, household, updates
        self._search: ProbeSearch | None = None
        if (held := self.record.get("curing")) is not None and home.site.zones.keys() - held.keys():
            self._switch_off(held)
        manifolds.curing = held is not None
        if order := self.record.get("order"):  # the nodes go on with it through a restart
            manifolds.outputs.holder, manifolds.outputs.until = forcing.HOLDER, order["until"]

    @property
    def _site(self) -> Site:
        """As on file, which is ahead of the gateway's until the reload."""
        return self._updates.editor.site if self._updates.editor else self.home.site

    def actions(self) -> Mapping[str, Action]:
        """Those of the site file, the probes and the outputs."""
        return {
            "save": (Save, self._save),
            "reload": (Form, self._reload),
            "confirm": (Form, self._confirm),
            "curing": (Curing, self._cure),
            "identify": (Identify, self._identify),
            "assign": (Form, self._assign),
            "cancel": (Form, self._cancel),
            "force": (forcing.ForceForm, self._force),
            "release": (Form, self._release),
        }

    def advance(self, now: int) -> None:
        """Follow a search for a probe."""
        if self._search:
            self._search.follow(now)

    def view(self) -> dict[str, Any]:
        """With the file's tables, what the form may offer, and the search and forcing in hand."""
        editor, site = self._updates.editor, self._site
        self.advance(self.home.now)
        file = editor and {
            "name": editor.path.name,
            "revision": editor.revision,
            "tables": _tables(editor.text),
            "changed_on_disk": editor.changed_on_disk(),
            "in_use": not self._updates.reload_wanted and not self._updates.problem,
            "problem": self._updates.problem,
        }
        online = self.manifolds.nodes.keys() - self.manifolds.silent()
        nodes = [{"id": name, "rooms": rooms, "online": name in online} for name, rooms in site.node_zones().items()]
        identified = self.record.get("identified", {})
        return {
            **self.heading(),
            "file": file,
            "choices": _choices(),
            "nodes": nodes,
            "controls_supply": site.source.controls_supply,
            "curing": self.manifolds.curing,
            "doubts": [*doubts(site), *_unit_doubts(site)],
            "probes": [
                {**place._asdict(), "id": probe, "identified": identified.get(_key(place, probe))}
                for (_, probe), place in places(site).items()
            ],
            "search": self._search and self._search.view(site, self.home.now),
            "force": forcing.view(self.home, self.manifolds, self.record.get("order")),
        }

    def _save_summary(self, state: State | None = None, **changes: Any) -> None:
        site = self._site
        counts = {"room": len(site.zones), "floor": len(site.floors), "node": len(site.node_zones())}
        summary = ", ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
        summary += ". The rooms are kept off while the screed cures." if self.manifolds.curing else "."
        self.save(state or ("passed" if self.state == "passed" and site.zones else "running"), summary, **changes)

    def _save(self, form: Save) -> None:
        if form.revision not in (None, self._updates.require_editor().revision):
            raise InputError("the site file has changed since this form was filled, so nothing was saved; try again")
        for change in form.changes:
            if change.path[0] not in EDITABLE:
                raise InputError(unknown("key for set-up", change.path[0], EDITABLE))
            _check_plain(change.value)
        site_id = self._site.id

        def edit(document: TOMLDocument) -> None:
            for change in form.changes:
                if change.path == ["name"] and "id" not in document:
                    put(document, ["id"], site_id)  # the nodes' topics must not follow the name
                put(document, change.path, change.value)

        try:
            self._updates.rewrite(edit)
        except InputError as error:  # its lines are those of a file that was never written
            raise InputError(re.sub(r"(?m)^.*?, line \d+: ", "", str(error))) from None
        self._save_summary()

    def _reload(self, _: Form) -> None:
        try:
            self._updates.require_editor().read_again()
        except InputError as error:
            raise InputError(_without_secrets(str(error))) from None
        self._save_summary()

    def _confirm(self, _: Form) -> None:
        if not self._site.zones:
            raise InputError("there is no room yet; add one and save")
        self._save_summary("passed")

    def _cure(self, form: Curing) -> None:
        held = self.record.get("curing") or {}
        if form.curing:
            self._switch_off(held)
            self._release(form)
            for step in self.manifolds.steps:
                if step.is_heating and not step.suits_new_screed:  # whose orders open a valve in a room that is off
                    step.act("stop", {})
        else:
            with self._household.choosing() as choices:
                for name in (name for name, was_off in held.items() if not was_off and name in self.home.site.zones):
                    choices.set_off(name, False, self.home.now)
            self.amend(curing=None)
        self.manifolds.curing = form.curing
        self._save_summary()

    def _switch_off(self, held: Mapping[str, bool]) -> None:
        """Put the rooms not yet `held` in Off mode, which the nodes keep alone, and record which were off before."""
        with self._household.choosing() as choices:
            rooms = {name: held.get(name, choices[name].off) for name in self.home.site.zones}
            for name in rooms.keys() - held.keys():
                choices.set_off(name, True, self.home.now)
        self.amend(curing={**held, **rooms})  # a room that the site file lacks just now may come back

    def _identify(self, form: Identify) -> None:
        place = Place.of(self._site, form.role, form.room, form.node)
        node = self.manifolds.nodes.get(place.node)
        if node is None:
            raise InputError("the site file is being taken on; try again in a moment")
        self._save_summary()
        self._cancel(form)
        self._search = ProbeSearch(place, node, self.home.now)

    def _assign(self, form: Form) -> None:
        search = self._search
        if search is None or (probe := search.found) is None:
            raise InputError("no single probe has risen, so there is none to assign")
        site = self._site
        place = Place.of(site, search.place.role, search.place.room, search.place.node)
        self._updates.rewrite(lambda document: assign(document, site, probe, place))
        self._cancel(form)
        self._save_summary(identified={**self.record.get("identified", {}), _key(place, probe): self.home.now})

    def _cancel(self, _: Form) -> None:
        if self._search:
            self._search.stop(self.home.now)
        self._search = None

    def _force(self, form: forcing.ForceForm) -> None:
        self._save_summary(order=forcing.start(self.home, self.manifolds.outputs, form))

    def _release(self, _: Form) -> None:
        self.manifolds.outputs.release(forcing.HOLDER, self.home.now)
        self.amend(order=None)


def _unit_doubts(site: Site) -> Iterator[str]:
    """A heat loss calculation gives watts, which are easily typed where W/K is asked for."""
    for name, zone in site.zones.items():
        if (loss := zone.design_heat_loss or 0) > MOST_HEAT_LOSS * zone.area:
            yield (
                f"zone {quoted(name)} loses {loss:g} W/K, far more than a floor gives;"
                f" if that is in W, divide it by {zone.setpoint - site.source.design_outdoor:g}"
            )


def _without_secrets(faults: str) -> str:
    """Faults may quote the file, so those outside the form's own tables keep only their line."""
    shown = "|".join(EDITABLE)
    return re.sub(
        rf"(?m)^(.*?, line \d+): (?!(?:{shown})[.:]).*", r"\1: has a fault, which `ondol check` shows", faults
    )


def _key(place: Place, probe: str) -> str:
    return f"{probe} as {place}"


def _check_plain(value: JsonValue, depth: int = 0) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"a value is nested more than {MAX_NESTING} deep")
    if isinstance(value, list) and None in value:
        raise InputError("a list cannot have an empty entry")
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _check_plain(inner, depth + 1)


@lru_cache(maxsize=1)
def _tables(text: str) -> Any:
    shown = {key: value for key, value in tomllib.loads(text).items() if key in EDITABLE}
    return json.loads(json.dumps(shown, default=str))  # a schedule may hold TOML's own times


@cache
def _choices() -> dict[str, Any]:
    return {
        "presets": {name: {"words": each.description, "table": preset_table(name)} for name, each in PRESETS.items()},
        "materials": list(MATERIALS),
        "boards": {
            name: {
                "words": each.title,
                "onewire": each.onewire[0],
                "ethernet": each.ethernet is not None,
                "psram_varies": each.psram is None,
            }
            for name, each in PROFILES.items()
        },
        "expanders": list(EXPANDERS),
    }
