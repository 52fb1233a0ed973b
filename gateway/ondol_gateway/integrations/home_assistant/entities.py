"""The home as Home Assistant's devices and entities.

Each value has a topic of its own, so no entity needs a template, and users' text has none to get into.
"""

import json
from collections.abc import Collection, Container, Mapping, Sequence
from importlib.metadata import version
from typing import Any

from ondol_gateway.control.choices import HIGHEST, LOWEST, Choices
from ondol_gateway.control.delivery import activity
from ondol_gateway.control.home import Home
from ondol_gateway.mqtt.home_assistant_topics import HOME, Topics, room_device
from ondol_gateway.nodes.session import STALE_S, NodeSession
from ondol_gateway.store.reports import NO_READINGS, ZoneReport
from ondol_node.messages import status_topic

UNKNOWN = "None"  # the payload that Home Assistant reads as no value
LISTED_FINDINGS = 20  # in a problem's attributes, which Home Assistant records at each change

_LISTED_FIELDS = ("id", "code", "zone", "severity", "message", "count", "cause")
_ORIGIN = {"name": "ondol", "sw_version": version("ondol")}
_MEASURED = {"state_class": "measurement", "suggested_display_precision": 1}
_TEMPERATURE = _MEASURED | {"device_class": "temperature", "unit_of_measurement": "°C"}
_FLOW = _MEASURED | {"device_class": "volume_flow_rate", "unit_of_measurement": "L/min"}
_POWER = _MEASURED | {"device_class": "power", "unit_of_measurement": "W", "suggested_display_precision": 0}
_PERCENT = _MEASURED | {"unit_of_measurement": "%", "suggested_display_precision": 0}

Findings = Sequence[Mapping[str, Any]]


class HomeEntities:
    """`messages` is everything that should be retained at this moment, by topic.

    A sensor that may not be fitted appears with its first value, and stays while its topic is among `announced`.
    """

    def __init__(
        self,
        home: Home,
        choices: Choices,
        nodes: Collection[NodeSession],
        findings: Findings,
        topics: Topics,
        announced: Container[str],
    ) -> None:
        self.messages: dict[str, str] = {}
        self.topics, self.announced = topics, announced
        self._site, self._now, self._choices, self._flows = home.site, home.now, choices, home.loop_flows
        heard = not any(node.unheard_zones(home.now) for node in nodes)
        _Device(self, HOME, None, name=home.site.name, model="Gateway").problem(findings, heard)
        for node in nodes:
            self._node(node)
            for name in node.zones:
                self._room(node, name, [finding for finding in findings if finding["zone"] == name])
        self.messages[topics.availability] = "online"  # last, so that nothing out of date shows as available

    def _node(self, node: NodeSession) -> None:
        report = node.report if abs(self._now - node.report_time) <= STALE_S else None
        device = _Device(self, f"node-{node.id}", node.id, name=f"Manifold {node.id}", model="Node")
        link = {"state_topic": device.node_status, "payload_on": "online", "payload_off": "offline"}
        kind = {"device_class": "connectivity", "entity_category": "diagnostic"}
        device.announce("binary_sensor", "link", "Connection", link | kind, needs_node=False)
        device.sensor("outdoor", "Outdoor temperature", _TEMPERATURE, report.outdoor if report else None)
        device.sensor("supply", "Supply temperature", _TEMPERATURE, report.supply if report else None)
        device.sensor("flow", "Flow", _FLOW, report.flow if report else None)
        pump = None if report is None or report.pump is None else report.pump > 0
        device.flag("pump", "Pump", "running", pump)

    def _room(self, node: NodeSession, name: str, findings: Findings) -> None:
        state = node.states.get(name)
        report = NO_READINGS if state is None or state.is_stale(self._now) else state.report
        device = _Device(self, room_device(name), node.id, name=name, model="Room", suggested_area=name)
        doing = activity(self._site, self._flows, name, report, node.report)
        device.announce("climate", "climate", None, self._climate(device, name, report, doing.heating))
        device.sensor("air", "Temperature", _TEMPERATURE, report.air)
        device.sensor("target", "Target now", _TEMPERATURE, report.setpoint)
        device.sensor("surface", "Floor surface (estimated)", _TEMPERATURE, report.surface)
        device.sensor("floor", "Floor probe", _TEMPERATURE, report.floor)
        device.sensor("return", "Return temperature", _TEMPERATURE, report.return_)
        device.sensor("valve", "Valve", _PERCENT, _times(report.valve, 100))
        device.sensor("heat", "Heat (estimated)", _POWER, _times(doing.heat, self._site.zones[name].area))
        device.sensor("reason", "Activity", {}, doing.reason)
        window = any(finding["code"] == "window_open" for finding in findings)
        device.flag("window", "Window", "window", None if report.air is None else window)
        device.problem(findings, heard=report is not NO_READINGS)

    def _climate(self, device: "_Device", name: str, report: ZoneReport, heating: bool) -> dict[str, Any]:
        mode, _ = self._choices[name].mode(self._now)
        resting = "off" if mode == "off" else "idle"
        return {
            "modes": ["heat", "off"],
            "preset_modes": ["boost", "away"],
            "min_temp": LOWEST,
            "max_temp": HIGHEST,
            "temp_step": 0.5,
            "precision": 0.1,
            "temperature_unit": "C",
            "current_temperature_topic": device.retain("air", report.air),
            "temperature_state_topic": device.retain("setpoint", self._choices.zone(name).setpoint),
            "mode_state_topic": device.retain("mode", "off" if mode == "off" else "heat"),
            "preset_mode_state_topic": device.retain("preset", mode if mode in ("boost", "away") else "none"),
            "action_topic": device.retain("action", "heating" if heating else resting),
            "temperature_command_topic": self.topics.command(device.id, "setpoint"),
            "mode_command_topic": self.topics.command(device.id, "mode"),
            "preset_mode_command_topic": self.topics.command(device.id, "preset"),
        }


class _Device:
    """Adds one device's messages to the entities'."""

    def __init__(self, entities: HomeEntities, device_id: str, node: str | None, **description: str) -> None:
        self.id = device_id
        self.node_status = node and status_topic(entities.topics.site_id, node)
        self._entities, self._topics = entities, entities.topics
        self._unique = f"ondol.{entities.topics.site_id}.{device_id}"
        self._description = {"identifiers": [self._unique], "manufacturer": "ondol", **description}

    def retain(self, key: str, value: float | str | None) -> str:
        topic = self._topics.state(self.id, key)
        text = UNKNOWN if value is None else value if isinstance(value, str) else f"{round(value, 2):g}"
        self._entities.messages[topic] = text
        return topic

    def announce(
        self, platform: str, key: str, name: str | None, options: Mapping[str, Any], needs_node: bool = True
    ) -> None:
        needed = [self._topics.availability, *([self.node_status] if needs_node else [])]
        config = {
            "name": name,  # None takes the device's
            "unique_id": f"{self._unique}.{key}",
            "device": self._description,
            "origin": _ORIGIN,
            "availability": [{"topic": topic} for topic in needed],
            "availability_mode": "all",
            **options,
        }
        self._entities.messages[self._topics.config(platform, f"{self.id}_{key}")] = json.dumps(config)

    def sensor(self, key: str, name: str, options: Mapping[str, Any], value: float | str | None) -> None:
        if value is not None or self._topics.config("sensor", f"{self.id}_{key}") in self._entities.announced:
            self.announce("sensor", key, name, {**options, "state_topic": self.retain(key, value)})

    def flag(self, key: str, name: str, device_class: str, on: bool | None) -> None:
        topic = self.retain(key, None if on is None else "ON" if on else "OFF")
        self.announce("binary_sensor", key, name, {"device_class": device_class, "state_topic": topic})

    def problem(self, findings: Findings, heard: bool) -> None:
        """It stays available without the node, whose absence may be the problem. It is never off unless `heard`."""
        listed = [{key: finding[key] for key in _LISTED_FIELDS} for finding in findings]
        listed.sort(key=lambda finding: (finding["severity"] != "critical", finding["severity"] == "info"))
        on = any(finding["severity"] != "info" for finding in listed)
        options = {
            "device_class": "problem",
            "state_topic": self.retain("problem", "ON" if on else "OFF" if heard else None),
            "json_attributes_topic": self.retain("findings", json.dumps({"findings": listed[:LISTED_FINDINGS]})),
        }
        self.announce("binary_sensor", "problem", "Problem", options, needs_node=False)


def _times(value: float | None, factor: float) -> float | None:
    return None if value is None else round(value * factor)
