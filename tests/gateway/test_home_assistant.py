"""Home Assistant's side is played by a client that knows only what discovery tells it."""

import getpass
import json
import re
import subprocess
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from ondol_gateway.integrations.home_assistant import entities
from ondol_gateway.mqtt import credentials
from ondol_gateway.mqtt.access import Access
from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.mqtt.mosquitto import write_files
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.site import parse_site
from ondol_hil.bench import Bench, simulated_site
from ondol_models.errors import InputError
from support import free_port, listening, require, wait_until

HOST, START = "127.0.0.1", 1736157600
ODD = "{{ 1/0 }} +/# <b>방"
SITE = """
name = "Home {{ x }}"
timezone = "Europe/Brussels"
latitude = 50.8
longitude = 4.4
source = { kind = "heat_pump", design_outdoor = -8, design_supply = 40, max_supply = 50 }
[floors.tile]
below = "ground"
pipe = { spacing_mm = 150, outer_diameter_mm = 16, wall_mm = 2, depth_mm = 45 }
layers = [
  { name = "screed", thickness_mm = 65, conductivity = 1.2, density = 2000, specific_heat = 1000 },
  { material = "eps", thickness_mm = 100 },
]
"""


def site_text(rooms=("living", ODD), port=0, more=""):
    zones = "".join(f'[zones."{room}"]\nfloor = "tile"\narea = 20\nsetpoint = 20\n' for room in rooms)
    return f"{SITE}{zones}[broker]\nport = {port}\n[home_assistant]\n{more}"


class Listener:
    """Keeps the latest payload of every topic that its login may read."""

    def __init__(self, client):
        self.client, self.latest, self.subscribed = client, {}, False
        client.on_connect = lambda *_: client.subscribe("#")
        client.on_subscribe = lambda *_: setattr(self, "subscribed", True)
        client.on_message = lambda _, __, message: self.latest.update({message.topic: message.payload.decode()})

    def configs(self):
        return {t: json.loads(text) for t, text in dict(self.latest).items() if t.endswith("/config") and text}

    def entity(self, device, name=None):
        return next((c for c in self.configs().values() if (c["device"]["name"], c["name"]) == (device, name)), {})

    def value(self, device, name=None, key="state_topic"):
        return self.latest.get(self.entity(device, name).get(key))

    def is_available(self, device, name=None):
        topics = [each["topic"] for each in self.entity(device, name).get("availability", [])]
        return {self.latest.get(topic) for topic in topics} == {"online"}

    def ask(self, room, key, payload, retain=False):
        self.client.publish(self.entity(room)[f"{key}_command_topic"], payload, 1, retain).wait_for_publish(10)


@contextmanager
def home_assistant(site, folder, port):
    client = Client(CallbackAPIVersion.VERSION2)
    client.username_pw_set(*credentials.Credentials(site, folder).login("guest.home_assistant"))
    listener = Listener(client)
    client.connect(HOST, port)
    client.loop_start()
    try:
        wait_until(lambda: listener.subscribed)
        yield listener
    finally:
        client.disconnect()
        client.loop_stop()


@contextmanager
def embedded(folder, **options):
    """A gateway without nodes, behind the embedded broker."""
    site = parse_site(site_text(**options), "site.toml")
    with ExitStack() as stack:
        port = stack.enter_context(EmbeddedBroker(HOST, 0, Access(site, folder))).port
        gateway = Gateway(site, folder, host=HOST, port=port, background_jobs=False)
        stack.callback(gateway.stop)
        gateway.process(START)
        home = SimpleNamespace(gateway=gateway, ha=stack.enter_context(home_assistant(site, folder, port)))
        home.until = lambda condition: wait_until(lambda: (gateway.process(START), condition())[1])

        def connect():
            gateway.open_home_assistant()
            home.until(lambda: home.ha.is_available(site.name, "Problem"))

        home.connect = connect
        connect()
        yield home


@pytest.fixture
def home(tmp_path):
    with embedded(tmp_path) as running:
        yield running


class Steady:
    def __init__(self):
        self.time, self.air = START, {"living": 20.0, ODD: 23.0}

    def read(self):
        zones = {name: {"air": air} for name, air in self.air.items()}
        return {"time": self.time, "outdoor": 5.0, "supply": 33.0, "zones": zones}

    def command(self, command):
        self.time += 60


def test_a_setpoint_through_mosquitto_moves_the_firmwares_valve(tmp_path, monkeypatch):
    require("micropython")
    monkeypatch.setattr(credentials, "_new_password", lambda: "the bench keeps its own file of these")
    port, plant = free_port(), Steady()
    given = parse_site(site_text(port=port), "site.toml")
    site = simulated_site(given, keep_login=True)
    config, *_ = write_files(site, tmp_path, tmp_path / "mosquitto")
    config.write_text(f"{config.read_text()}user {getpass.getuser()}\n")
    with ExitStack() as stack:
        broker = stack.enter_context(subprocess.Popen([require("mosquitto"), "-c", config], stderr=subprocess.DEVNULL))
        stack.callback(broker.terminate)
        wait_until(lambda: listening(port))
        bench = stack.enter_context(Bench(given, plant, broker=(HOST, port), live_s=60))
        assert bench.interpreter.name.startswith("MicroPython")
        ha = stack.enter_context(home_assistant(site, tmp_path, port))
        bench.gateway.open_home_assistant()

        def until(condition):
            wait_until(lambda: bench.step() and condition())

        until(lambda: ha.is_available(ODD) and ha.value(ODD, "Temperature") == "23")
        assert bench.last_command["valves"][ODD] == 0
        for setpoint, valve, action in [("27.5", 1, "heating"), ("10", 0, "idle")]:
            ha.ask(ODD, "temperature", setpoint)
            until(lambda s=setpoint: ha.value(ODD, "Target now") == s)  # the firmware's own word
            until(lambda v=valve: bench.last_command["valves"][ODD] == v)
            until(lambda a=action: ha.value(ODD, key="action_topic") == a)
        assert ha.value("living", key="temperature_state_topic") == "20"
        assert ha.value("Manifold node1", "Supply temperature") == "33"
        assert not ha.entity(ODD, "Floor probe")

        plant.air[ODD] = None
        until(lambda: "sensor_lost" in ha.value(ODD, "Problem", "json_attributes_topic"))
        until(lambda: (ha.value(ODD, "Problem"), ha.value(ODD, "Temperature")) == ("ON", "None"))
        assert ha.value(site.name, "Problem") == "ON"

        assert not any("/up/" in topic or "/down/" in topic for topic in ha.latest)
        bench._stations[0].node.close()
        wait_until(lambda: not ha.is_available(ODD))
        assert ha.is_available(ODD, "Problem")
        assert ha.value("Manifold node1", "Connection") == "offline"


def test_no_name_reaches_a_topic_or_a_template(home):
    configs = home.ha.configs()
    assert len({config["unique_id"] for config in configs.values()}) == len(configs) > 8
    for topic, config in configs.items():
        assert re.fullmatch(r"homeassistant/\w+/[\w-]+/[\w-]+/config", topic, re.ASCII)
        assert not any("template" in key for key in config)
        assert all(re.fullmatch(r"[\w/-]+", config[key], re.ASCII) for key in config if key.endswith("_topic"))
    # Home Assistant's history hangs on this id, so it must never change.
    assert home.ha.entity("living")["unique_id"] == "ondol.home-x.room-a93fcdf7dbae.climate"


def test_modes_and_presets_are_applied_and_echoed(home):
    choices = home.gateway.household.choices
    for key, word, mode, setpoint in [
        ("preset_mode", "away", "away", 16),
        ("preset_mode", "boost", "boost", 22),
        ("preset_mode", "none", "schedule", None),
        ("mode", "off", "off", None),
        ("mode", "heat", "schedule", None),
    ]:
        home.ha.ask(ODD, key, word)
        home.until(lambda k=key, w=word: home.ha.value(ODD, key=f"{k}_state_topic") == w)
        assert choices[ODD].mode(START)[0] == mode
        assert next((override.setpoint for override in choices[ODD].overrides), None) == setpoint
    assert choices["living"].mode(START)[0] == "schedule"


def test_no_preset_leaves_a_planned_holiday(home):
    home.gateway.household.choices.go_away(ODD, 15, START + 86400, START + 2 * 86400, START)
    for word in ("boost", "none"):
        home.ha.ask(ODD, "preset_mode", word)
        home.until(lambda w=word: home.ha.value(ODD, key="preset_mode_state_topic") == w)
    assert home.gateway.household.choices[ODD].away.start == START + 86400


def test_bad_commands_change_nothing(home):
    before = home.gateway.household.choices[ODD]
    setpoints = ["4.9", "30.1", "70", "-20", "nan", "inf", "2_1", "21,5", "٢١", b"\xff", "21." + "0" * 9999]
    bad = [*(("temperature", each) for each in setpoints), ("mode", "cool"), ("mode", "21"), ("preset_mode", "eco")]
    for count, (key, payload) in enumerate(bad, start=1):
        home.ha.ask(ODD, key, payload)
        home.until(lambda count=count: home.gateway.bridge.refusals == count)
    assert home.gateway.household.choices[ODD] == before
    home.ha.ask(ODD, "temperature", "4.999999999999999")
    home.until(lambda: home.ha.value(ODD, key="temperature_state_topic") == "5")


def test_an_error_in_the_bridge_is_contained_and_named(home, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr(entities, "activity", lambda *_: 1 / 0)
        home.gateway.process(START + 10)
    [failure] = home.gateway.scheduler.failures(START + 10)
    assert "Home Assistant" in failure
    home.ha.ask(ODD, "temperature", "22.5")
    home.until(lambda: home.ha.value(ODD, key="temperature_state_topic") == "22.5")


def test_a_retained_command_is_not_replayed(home):
    home.gateway.bridge.stop()
    wait_until(lambda: not home.ha.is_available(ODD, "Problem"))
    home.ha.ask(ODD, "temperature", "29", retain=True)
    home.connect()
    home.ha.ask(ODD, "mode", "off")  # arrives after the replay
    home.until(lambda: home.gateway.household.choices[ODD].off)
    assert home.gateway.household.choices.zone(ODD).setpoint == 20


def test_a_removed_room_is_withdrawn_and_a_birth_repeats_everything(tmp_path):
    with embedded(tmp_path) as home:
        before = home.ha.configs()
    gone = {topic for topic, config in before.items() if config["device"]["name"] == ODD}
    assert gone
    with embedded(tmp_path, rooms=["living"]) as home:  # a new broker, which retains nothing of the first
        home.ha.latest.clear()
        home.ha.client.publish("homeassistant/status", "online")
        home.until(lambda: home.ha.is_available("living", "Problem"))
        assert {home.ha.latest[topic] for topic in gone} == {""}
        assert home.ha.configs() == {topic: before[topic] for topic in before.keys() - gone}


def test_a_home_of_several_bursts_is_announced_whole_under_another_prefix(tmp_path):
    rooms = [f"room {number}" for number in range(24)]
    with embedded(tmp_path, rooms=rooms, more='discovery_prefix = "ha/found"') as home:
        assert sum(topic.startswith("ha/found/climate/") for topic in home.ha.configs()) == len(rooms)


def test_each_login_has_only_its_topics(tmp_path):
    more = '[broker.guests]\nhome_assistant = { publish = ["zigbee2mqtt/#"] }'
    site = parse_site(site_text(more=more), "site.toml")
    access, known = Access(site, tmp_path), credentials.Credentials(site, tmp_path)
    ours, theirs = (
        access.admit(*(part.encode() for part in known.login(name)))
        for name in ("gateway.discovery", "guest.home_assistant")
    )
    for topic, allowed in {
        "ondol-ha/home-x/set/room-1/mode": (False, True),
        "ondol-ha/home-x/state/room-1/air": (True, False),
        "homeassistant/sensor/ondol-home-x/a/config": (True, False),
        "homeassistant/sensor/other/a/config": (False, False),
        "homeassistant/status": (False, True),
        "zigbee2mqtt/lamp/set": (False, True),
        "ondol/home-x/node1/down/put": (False, False),
    }.items():
        assert (ours.may_publish(topic), theirs.may_publish(topic)) == allowed, topic


@pytest.mark.parametrize("line", ['discovery_prefix = "#"', 'birth_topic = "ondol/a/b/status"', "boost_kelvin = 9"])
def test_bad_settings_are_named(line):
    with pytest.raises(InputError, match=line.split()[0]):
        parse_site(site_text(more=line), "site.toml")


@pytest.mark.peers
def test_ondol_serve_announces_and_its_death_makes_the_entities_unavailable(tmp_path):
    port, path = free_port(), tmp_path / "site.toml"
    path.write_text(site_text(port=port).replace("[broker]", "[broker]\nembedded = false"), encoding="utf-8")
    site = parse_site(path.read_text(encoding="utf-8"), "site.toml")
    command = [require("ondol"), "serve", path, "--data", tmp_path, "--port", "0"]
    with (
        EmbeddedBroker(HOST, port, Access(site, tmp_path)),
        home_assistant(site, tmp_path, port) as ha,
        subprocess.Popen(command, stdout=subprocess.DEVNULL) as process,
    ):
        try:
            wait_until(lambda: ha.is_available(ODD, "Problem"), 60)
            ha.ask(ODD, "temperature", "22.5")
            wait_until(lambda: ha.value(ODD, key="temperature_state_topic") == "22.5")
        finally:
            process.kill()
        wait_until(lambda: not ha.is_available(ODD, "Problem"))
