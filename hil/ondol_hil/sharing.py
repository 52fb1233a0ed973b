"""How a site's nodes share the plant's one pump, heat source and supply probe."""

from collections.abc import Mapping

from ondol_gateway.site import Site
from ondol_gateway.site.remote import MAX_PEERS, Pump, RemoteTable
from ondol_hil.readings import Message, sensor_values


def simulated_remote(site: Site) -> RemoteTable:
    """The site's shared pump and supply probe, or else a relay on each node. The plant stands in for remote sensors."""
    pump = site.remote.pump
    if pump is None and 2 <= len(site.node_zones()) <= MAX_PEERS:
        pump = Pump()
    return RemoteTable(pump=pump, supply=site.remote.supply)


class NodeWiring:
    """What is wired to each node of a simulated site."""

    def __init__(self, site: Site) -> None:
        self._zones = nodes = site.node_zones()
        bodies = {node: body for node in nodes if (body := site.remote.body(node, nodes))}
        self.has_peers = bool(bodies)
        self._without_relay = {node for node, body in bodies.items() if not body["relay"]}
        borrowers = [node for node, body in bodies.items() if any(probe[0] == "supply" for probe in body["probes"])]
        self._without_probe = {node for node in borrowers if not (node in site.nodes and site.nodes[node].supply)}

    def sensors(self, node: str, reading: Message) -> dict[str, float | None]:
        """What the sensors on a node's own wires read."""
        values = sensor_values(reading, self._zones[node])
        if node in self._without_probe:
            values.pop("supply", None)
        return values

    def command(self, answers: Mapping[str, Message]) -> Message:
        """The plant's command from each node's answer. Relays are in parallel, and the warmest wish wins."""
        valves, pump, demand, wishes = {}, 0, 0, []
        for node, answer in answers.items():
            outputs = answer["outputs"]
            for zone in self._zones[node]:
                valves[zone] = 1 if outputs.get("valve/" + zone) else 0
            if node not in self._without_relay:
                pump = 1 if outputs.get("pump") else pump
                demand = 1 if outputs.get("demand") else demand
            if answer["supply_set"] is not None:
                wishes.append(answer["supply_set"])
        command: Message = {"valves": valves, "pump": pump, "demand": demand}
        if wishes:
            command["supply_set"] = max(wishes)
        return command
