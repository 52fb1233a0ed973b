"""What is possible in a site file, but more likely a slip."""

from collections.abc import Iterator

from ondol_gateway.site.capacity import capacity
from ondol_gateway.site.fields import quoted
from ondol_gateway.site.schema import Site
from ondol_gateway.site.thermistor import coldest, series_for

MAX_COVERING_RESISTANCE = 0.15  # m² K/W, the most that EN 1264 designs for
_INSULATING = 0.06  # W/(m K)
_FROST_C = 5  # which a probe indoors must be able to read
_COLD_SNAP_K = 5  # below the design temperature


def doubts(site: Site) -> Iterator[str]:
    """Each in a sentence that names its floor or zone."""
    if not site.zones:
        yield "there are no zones yet, so nothing is heated; add them under Commissioning, or as [zones.NAME]"
    used = {zone.floor for zone in site.zones.values()}
    for name in site.floors:
        floor, buildup = f"floor {quoted(name)}", site.buildup(name)
        if name not in used:
            yield f"{floor} is used by no zone"
        if buildup.covering_resistance > MAX_COVERING_RESISTANCE:
            yield f"{floor} has a covering of {buildup.covering_resistance:.2f} m² K/W, which lets little heat through"
        bottom, crown = 0.0, buildup.pipe.depth - buildup.pipe.outer_diameter / 2
        for layer in buildup.layers:
            bottom += layer.thickness
            if bottom > crown:
                if layer.conductivity < _INSULATING and buildup.plate is None:
                    yield f"{floor} has its pipe buried in insulation ({quoted(layer.name)}); check depth_mm"
                break
    for name, zone in site.zones.items():
        if (warmest := max(zone.setpoints)) >= zone.max_floor:
            yield f"zone {quoted(name)} cannot be heated to {warmest:g} °C by a floor held to {zone.max_floor:g} °C"
    yield from _wiring_doubts(site)


def board_doubts(site: Site, node_id: str) -> Iterator[str]:
    """Those about a wired node's board: its memory, its own relays and its thermistors."""
    node = site.nodes[node_id]
    board, (rooms, tls) = node.profile, capacity(node)
    remedy = "set psram = true if it has PSRAM" if board.psram is None else "use a board with PSRAM"
    if len(node.zones) > rooms:
        yield (
            f"node {node_id} has {len(node.zones)} rooms, and its board has memory for {rooms}, so it may stop "
            f"planning and lose history; move rooms to a second node, or {remedy}"
        )
    if site.broker.tls and not tls:
        yield f"node {node_id} has no memory for TLS, so it may never connect; do without broker.tls, or {remedy}"
    for name in filter(None, (board.relay_name(relay.pin) for relay in node.relays())):
        gpio = board.relays[name].get("gpio")
        if gpio is not None and (cause := board.processor.objection(gpio, "relay", psram=node.has_psram)):
            yield (
                f"node {node_id} uses {name}, which is soldered to GPIO {gpio}. That {cause}; "
                "give it a valve rather than a pump or a mixer, and wire nothing else to that pin"
            )
    for name, probe in node.probes().items():
        needed = min(site.source.design_outdoor - _COLD_SNAP_K, _FROST_C) if name == "outdoor" else _FROST_C
        if probe.kind == "ntc" and (lowest := coldest(probe)) > needed:
            ohms = series_for(probe, needed)
            advice = f"fit {ohms / 1000:g} kΩ to 3.3 V and set series = {ohms}" if ohms else "use another probe"
            yield (
                f"node {node_id} reads its NTC {quoted(name)} accurately only down to {lowest:.0f} °C; "
                f"to reach {needed:g} °C, {advice}"
            )


def _wiring_doubts(site: Site) -> Iterator[str]:
    remote = site.remote
    for node_id, node in site.nodes.items():
        for name, wired in node.wiring.items():
            if not wired.air and name not in remote.air:
                yield f"zone {quoted(name)} has no air probe, so its temperature can only be estimated"
            if not wired.floor and site.buildup(site.zones[name].floor).latent_heat:
                yield f"zone {quoted(name)} has a phase-change floor and no floor probe, so it may pass max_floor"
        shares_supply = remote.supply and node_id in (remote.supply.nodes or site.nodes)
        if node.wiring and not node.supply and not shares_supply:
            yield f"node {node_id} has no supply probe, so it cannot shut the floors off at max_supply"
        if node.wiring:
            yield from board_doubts(site, node_id)
    least = site.source.min_open_loops
    for node_id, names in site.node_zones().items():
        if (loops := sum(map(site.loops, names))) < least:
            yield f"node {node_id} has {loops} loops, so by itself it never reaches min_open_loops ({least})"
