"""When plans are made, and who gets them."""

import threading
from collections.abc import Callable, Mapping
from functools import partial
from typing import Literal

import numpy as np

from ondol_gateway.control.jobs import Jobs
from ondol_gateway.control.planning.making import HomePlan, PlanMaker, Request
from ondol_gateway.nodes.documents import Document
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.site import Site
from ondol_gateway.store.database import Database
from ondol_models.units import HOUR

EVERY_S = 2 * HOUR
RETRY_S = 300  # while there are no readings to plan from
VIEW_S = 1800  # a page is shown no older plan


class Planner:
    """Sends the nodes a plan where there is a supply temperature to choose or a price to dodge.

    Otherwise a node's own look-ahead does as well from the weather alone, and plans are made only to be shown.
    `request` gathers a plan's inputs, and is called on whichever thread wants one.
    """

    activity = "planning"

    def __init__(
        self,
        site: Site,
        database: Database,
        jobs: Jobs,
        nodes: Mapping[str, NodeSession],
        request: Callable[[], Request],
    ) -> None:
        self._site, self._database, self._jobs, self._nodes, self._request = site, database, jobs, nodes, request
        self._maker = PlanMaker(site)
        self._making = threading.Lock()
        self._latest: tuple[int, HomePlan | None] = (-1, None)
        self._edition = 0  # of the settings: a plan made for an earlier one is thrown away
        self._due = 0

    def plan_again(self) -> None:
        """Settings or the clock have changed, so plan again at once."""
        self._edition += 1
        self._due = 0

    def next_due(self, now: int) -> int | None:
        return self._due if self._site.zones else None

    def run(self, now: int) -> None:
        """Start a plan."""
        self._due = now - now % HOUR + EVERY_S
        self._jobs.submit("planning", self._advise, partial(self._send, now, self._edition))

    def current(self) -> HomePlan | None:
        """The plan to show, made now if need be. Not for the thread that runs the tasks."""
        wanted, request = self._edition, self._request()
        edition, plan = self._latest
        if edition == wanted and plan is not None and 0 <= request.now - plan.made < VIEW_S:
            return plan
        return self._make(request, wanted)

    def _advise(self) -> HomePlan | Literal[False] | None:
        """False where a plan would add nothing, and None where there is nothing to make one from."""
        edition, request = self._edition, self._request()
        if self._site.source.controls_supply or (request.prices is not None and np.ptp(request.prices) > 0):
            return self._make(request, edition)
        return False

    def _make(self, request: Request, edition: int) -> HomePlan | None:
        with self._making, self._database.reader() as db:
            plan = self._maker.make(db, request)
            self._latest = edition, plan
        return plan

    def _send(self, asked: int, edition: int, plan: HomePlan | Literal[False] | None) -> None:
        if plan is False or edition != self._edition:
            return
        if plan is None:
            self._due = asked + RETRY_S
            return
        for node in self._nodes.values():
            node.documents.want("plan", Document.of(plan.advice(node.zones), expires=plan.start + 2 * EVERY_S))
