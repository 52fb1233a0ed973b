"""The manifolds, whose floors one step at a time may heat."""

from collections.abc import Mapping

from ondol_gateway.commissioning.outputs import OutputLease
from ondol_gateway.commissioning.step import Step
from ondol_gateway.control.home import Home
from ondol_gateway.nodes.session import NodeSession
from ondol_models.errors import InputError


class Manifolds:
    """`steps` are those that can heat the floors. `curing` is true while a new screed must stay cold."""

    def __init__(self, home: Home, nodes: Mapping[str, NodeSession]) -> None:
        self.nodes, self.outputs, self._home = nodes, OutputLease(nodes), home
        self.node_of = {zone: node for node in nodes.values() for zone in node.zones}
        self.steps: list[FloorStep] = []
        self.curing = False

    def silent(self) -> list[str]:
        """The nodes that are offline."""
        return [node.id for node in self.nodes.values() if not node.is_online(self._home.now)]

    def require_idle(self) -> None:
        """Refuse unless there are floors, and no step is heating them."""
        if not self.node_of:
            raise InputError("there are no rooms yet; set them up first")
        for step in self.steps:
            if step.is_heating:
                raise InputError(f"{step.title} is running; wait for its end, or stop it")

    def require_cured_and_idle(self) -> None:
        """Also refuse while the screed cures."""
        self.require_idle()
        if self.curing:
            raise InputError(
                "the rooms are kept off while the screed cures; after its functional heating, let them heat again"
                " under Set up, or with `ondol commission setup --cured`"
            )


class FloorStep(Step):
    """A step that heats the floors. It has an action `stop`."""

    suits_new_screed = False

    def __init__(self, home: Home, manifolds: Manifolds) -> None:
        super().__init__(home)
        self.manifolds = manifolds
        manifolds.steps.append(self)

    @property
    def is_heating(self) -> bool:
        """Whether it has the floors just now."""
        return self.state == "running"
