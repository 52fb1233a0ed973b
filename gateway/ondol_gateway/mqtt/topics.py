"""The MQTT topics that each node needs, from which a broker's rules are made."""

from ondol_gateway.site import Site
from ondol_node import messages


def own_topics(site_id: str, node_id: str) -> tuple[list[str], list[str]]:
    """The filters on which a node writes to the gateway, and those on which it reads from it."""
    publish = [messages.topic(site_id, node_id, "up", "+"), messages.status_topic(site_id, node_id)]
    return publish, [messages.topic(site_id, node_id, "down", "+")]


def topics_for(site: Site, node_id: str) -> tuple[list[str], list[str]]:
    """The filters that a node may publish to, and those that it subscribes to."""
    publish, subscribe = own_topics(site.id, node_id)
    if remote := site.remote.body(node_id, site.node_zones()):
        if remote["lends"] or remote["water"]:
            publish.append(messages.peer_topic(site.id, node_id))
        peers = {*remote["water"], *(probe[1] for probe in remote["probes"])}
        subscribe += [messages.peer_topic(site.id, peer) for peer in sorted(peers)]
        subscribe += sensor_topics(site, node_id)
    return publish, subscribe


def sensor_topics(site: Site, node_id: str) -> list[str]:
    """The topics of other makers' sensors that a node reads."""
    remote = site.remote.body(node_id, site.node_zones())
    return sorted({source[1] for source in remote["topics"]}) if remote else []
