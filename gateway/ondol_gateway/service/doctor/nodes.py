"""The nodes and their sensors: from the running gateway, or else from its history."""

from collections.abc import Iterator
from typing import Any

from ondol_gateway.service.doctor.context import Check, DoctorContext
from ondol_gateway.site.fields import quoted
from ondol_node import VERSION

_PROBE = "Check its cable and plug, or a wireless sensor's battery. `ondol node scan` lists the probes that answer."


def checks(case: DoctorContext) -> Iterator[Check]:
    """At least one for each node of the site file."""
    live = {node["id"]: node for node in case.live.get("nodes", ())}
    if not case.site.zones:
        yield Check("warning", "no_nodes", "nodes", "the home has no rooms yet", "Set it up under Commissioning.")
    for name in case.site.node_zones():
        if name in live:
            yield _connection(case, live[name])
            yield from _node_problems(live[name])
        elif "nodes" in case.live:
            message = "is in the site file, but the running gateway does not know it"
            yield Check("problem", "node_not_loaded", f"node {name}", message, "Restart the gateway.")
        elif last := case.last_sample(name):
            message = f"its last stored sample is from {case.ago(last)}; only a working gateway can say more"
            yield Check("unknown", "node_last_seen", f"node {name}", message)
        else:
            yield _never_seen(case, name)
    sensors = case.live.get("sensors", {})
    owners = [(f"room {quoted(zone['name'])}", zone) for zone in sensors.get("zones", ())]
    for subject, roles in owners + [(f"node {node['id']}", node) for node in sensors.get("nodes", ())]:
        for role, sensor in roles.items():
            if isinstance(sensor, dict) and sensor["state"] == "lost":
                yield Check("problem", "sensor_lost", subject, f"its {role} sensor gives no usable reading", _PROBE)


def _connection_advice(case: DoctorContext) -> str:
    """What to check, of a node that does not get through."""
    advice = "Mend any problem above first. Then check its power, the Wi-Fi (2.4 GHz) and wifi.broker_host."
    if not case.site.broker.embedded:
        advice += (
            " If the broker's log shows it as not authorised, run `ondol broker mosquitto` again and restart that."
        )
    return advice


def _never_seen(case: DoctorContext, name: str) -> Check:
    advice = f"{_connection_advice(case)} A new board needs `ondol node install SITE {name}`."
    return Check("problem", "node_never_seen", f"node {name}", "has never been heard", advice)


def _connection(case: DoctorContext, node: dict[str, Any]) -> Check:
    name, subject = node["id"], f"node {node['id']}"
    attempt = case.last_login(f"node.{name}")
    if attempt and not attempt["admitted"] and attempt["time"] >= (node["heard"] or 0):
        message = f"reaches the broker, but its password was refused {case.ago(attempt['time'])}"
        advice = f"It was rotated, or came from another data folder. Run `ondol node install SITE {name}` again."
        return Check("problem", "node_login", subject, message, advice)
    if node["online"]:
        return Check("ok", "node", subject, f"was heard {case.ago(node['heard'])}")
    if last := node["heard"] or case.last_sample(name):
        message = f"is silent; it was last heard {case.ago(last)}. With power, it heats on by itself"
        return Check("problem", "node_silent", subject, message, _connection_advice(case))
    if attempt:
        message = f"logged in {case.ago(attempt['time'])}, but has sent nothing usable"
        return Check("problem", "node_mute", subject, message, f"Run `ondol node install SITE {name}` again.")
    return _never_seen(case, name)


def _node_problems(node: dict[str, Any]) -> Iterator[Check]:
    subject, update = f"node {node['id']}", f"Update it with `ondol node install SITE {node['id']}`."
    if node["firmware"] not in (None, VERSION):
        message = f"runs firmware {quoted(node['firmware'])}, and this is ondol {VERSION}"
        yield Check("warning", "node_firmware", subject, message, update)
    for key, cause in node["refused"].items():
        advice = f"Correct that setting in the site file. If it is right, the firmware may be too old. {update}"
        yield Check("problem", "node_refuses", subject, f"refused the document {quoted(key)}: {cause}", advice)
    if count := node["bad_messages"]:
        message = f"sent {count} unreadable message(s); the last: {node['last_bad_message']}"
        yield Check("warning", "node_unreadable", subject, message, update)
    if node["online"] and node["alarms"]:
        message = f"reports the alarm(s) {', '.join(node['alarms'])}"
        yield Check("warning", "node_alarm", subject, message, "See Findings in the dashboard.")
