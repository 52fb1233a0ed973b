"""Makes one plan: gathers what `plan_heat` needs of every zone, and words the result for the nodes."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from sqlite3 import Connection
from typing import Any

import numpy as np

from ondol_gateway.control.planning.tracking import ZoneTracker
from ondol_gateway.control.prices import Prices
from ondol_gateway.control.weather import Weather
from ondol_gateway.nodes.settings import node_settings
from ondol_gateway.site import Site
from ondol_models.network import Vector
from ondol_models.planning import HOURS, Plan, PlanConditions, PlannedRoom, plan_heat
from ondol_models.units import HOUR
from ondol_models.zone_model import ZoneModel
from ondol_node.documents.forecasts import read_weather
from ondol_node.documents.settings import read_node, read_zone
from ondol_node.planning.advice import MOST_HOURS
from ondol_node.planning.estimator import Estimator
from ondol_node.planning.expecting import band_at, recovery_at, weather_at
from ondol_node.planning.outlook import SUPPLY_HEADROOM_K, NodeWeather
from ondol_node.settings import NodeSettings, ZoneSettings

LOWEST_SUPPLY = 22.0  # °C
SUPPLY_RESERVE_K = 0.2  # leaves the neediest room's node something to correct with
NOTABLE_PRICE = 0.1  # of the mean price: a smaller difference is not given as a reason


@dataclass(frozen=True, eq=False)
class Request:
    """All that a plan takes from the running gateway, copied so that the work needs no lock."""

    now: int
    node: NodeSettings
    settings: Mapping[str, ZoneSettings]
    models: Mapping[str, ZoneModel]
    weather: NodeWeather | None
    prices: Vector | None
    doubted: Collection[str] = ()  # zones whose history has a lying air sensor or floor probe, which plan alone

    @classmethod
    def of(
        cls,
        site: Site,
        now: int,
        documents: Mapping[str, dict[str, Any]],
        models: Mapping[str, ZoneModel],
        weather: Weather,
        prices: Prices,
    ) -> "Request":
        """The zones' documents and the forecast are read as a node reads them, so that both plan for the same."""
        node = read_node(node_settings(site, next(iter(site.node_zones())), now))
        forecast = None
        if hourly := weather.hourly(now, HOURS):
            series = {name: values.tolist() for name, values in hourly._asdict().items()}
            forecast = read_weather({"start": now - now % HOUR, "step": HOUR, **series})
        settings = {zone: read_zone(body) for zone, body in documents.items()}
        doubted = [zone for zone, body in documents.items() if {"air", "floor"} & set(body.get("distrust", ()))]
        return cls(now, node, settings, models, forecast, prices.hourly(now, HOURS), doubted)


@dataclass(frozen=True, eq=False)
class HomePlan:
    """A plan for the zones that have fresh readings. Its first hour is the one in which it was made."""

    made: int
    zones: Sequence[str]
    rooms: Sequence[PlannedRoom]
    conditions: PlanConditions
    plan: Plan
    priced: bool

    @property
    def start(self) -> int:
        """Unix time at which the first hour began."""
        return self.made - self.made % HOUR

    def advice(self, zones: Sequence[str]) -> dict[str, Any]:
        """The body of the ``plan`` document for a node with these zones."""
        plan, price, day = self.plan, self.conditions.price, slice(MOST_HOURS)
        dearness = (price - price.mean()) / max(np.abs(price).mean(), 1e-9)
        why = "".join(np.select([dearness < -NOTABLE_PRICE, dearness > NOTABLE_PRICE], ["c", "d"], "-")[day])
        return {
            "start": self.start,
            "supply": (plan.supply[day] + SUPPLY_RESERVE_K).round(1).tolist() if self.conditions.supply_range else [],
            "zones": {
                name: {
                    "air": (100 * plan.air[row, day].clip(-30, 60)).round().astype(int).tolist(),
                    "heat": plan.heat[row, day].clip(0, 999).round().astype(int).tolist(),
                    "why": why,
                }
                for row, name in enumerate(self.zones)
                if name in zones
            },
        }


class PlanMaker:
    """Keeps the zones' states and the last plan between plans. For one thread at a time."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._trackers: dict[str, ZoneTracker] = {}
        self._last: HomePlan | None = None

    def make(self, db: Connection, request: Request) -> HomePlan | None:
        """None while no zone has fresh readings."""
        known = {}
        for name, model in request.models.items():
            if name in request.doubted:
                self._trackers.pop(name, None)
                continue
            if name not in self._trackers or self._trackers[name].model is not model:
                self._trackers[name] = ZoneTracker(self._site, name, model, request.node)
            tracker = self._trackers[name]
            tracker.outlook.node, tracker.outlook.weather = request.node, request.weather
            if state := tracker.catch_up(db, request.now):
                tracker.outlook.time = request.now
                known[name] = state
        if not known:
            return None
        ends = request.now - request.now % HOUR + HOUR * np.arange(1, HOURS + 1)
        leads = (np.maximum(ends - HOUR, request.now) + ends) // 2 - request.now
        rooms = [self._room(name, state, request, ends.tolist(), leads.tolist()) for name, state in known.items()]
        first = next(iter(known))
        conditions = self._conditions(self._trackers[first], known[first], request, leads.tolist())
        plan = plan_heat(rooms, conditions, self._guess(list(known), request.now))
        if len(known) < len(request.models):  # a room that nothing is known of must not go short
            plan = replace(plan, supply=np.maximum(plan.supply, conditions.supply))
        self._last = HomePlan(request.now, list(known), rooms, conditions, plan, request.prices is not None)
        return self._last

    def _room(self, name: str, state: Estimator, request: Request, ends: list[int], leads: list[int]) -> PlannedRoom:
        settings, outlook = request.settings[name], self._trackers[name].outlook
        hours, sun, _ = zip(*(weather_at(outlook, state.model, lead) for lead in leads), strict=True)
        low, high, lowest_floor = np.array([band_at(settings, request.node, end) for end in ends], float).T
        low[-1] = max(low[-1], recovery_at(settings, request.node, ends[-1]))
        return PlannedRoom(
            state=state,
            area=self._site.zones[name].area,
            gains=np.array([state.model.gains(hour) for hour in hours]),
            sun=np.array(sun),
            low=low,
            high=high,
            lowest_floor=np.nan_to_num(lowest_floor, nan=-np.inf),
            max_floor=settings.max_floor,
        )

    def _conditions(self, tracker: ZoneTracker, state: Estimator, request: Request, leads: list[int]) -> PlanConditions:
        node, outlook = request.node, tracker.outlook
        outdoor = [weather_at(outlook, state.model, lead)[2] for lead in leads]
        chosen = node.controls_supply
        highest = node.max_supply - SUPPLY_HEADROOM_K
        return PlanConditions(
            first_s=HOUR - request.now % HOUR,
            outdoor=np.array(outdoor),
            price=np.ones(HOURS) if request.prices is None else request.prices,
            supply=np.array(list(map(node.curve, outdoor) if chosen else map(outlook.supply, leads, outdoor))),
            supply_range=(min(LOWEST_SUPPLY, highest), highest) if chosen else None,
            heat_pump=self._site.source.kind == "heat_pump",
        )

    def _guess(self, zones: list[str], now: int) -> Vector | None:
        last = self._last
        if last is None or last.zones != zones or not 0 <= (passed := (now - last.start) // HOUR) < HOURS // 2:
            return None
        return np.pad(last.plan.heat[:, passed:], ((0, 0), (0, passed)), "edge")
