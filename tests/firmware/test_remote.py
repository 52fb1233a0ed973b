"""Remote sensors and a shared pump: real MicroPython nodes and Mosquitto, set up from a site file, with no gateway."""

import json
import tempfile
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

import paho.mqtt.publish
import pytest

from firmware.link_support import NOON, interpreter
from gateway.fake_node import SITE
from ondol_gateway.mqtt.topics import topics_for
from ondol_gateway.nodes.settings import node_settings, zone_settings
from ondol_gateway.site import parse_site
from support import mosquitto

NODES = '[nodes.a]\nzones = ["living"]\n[nodes.b]\nzones = ["bath"]\n'
ONE_RELAY = '[remote]\npump = { node = "a" }\nsupply = { node = "a" }\n'
PARALLEL = '[remote]\npump = {}\nsupply = { node = "a" }\n'
COLD, WARM = 15.0, 26.0
_numbers = count()


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    with mosquitto(tmp_path_factory.mktemp("broker")) as port:
        yield port


class Home:
    def __init__(self, port, asks):
        self.port, self.asks = port, asks

    def on(self, node, expression):
        return self.asks[node](f"station.{expression}")

    def wire(self, node, sensor, value):
        self.on(node, f"board.readings.update({{{sensor!r}: {value}}})")

    def publish(self, topic, payload, retain=False):
        paho.mqtt.publish.single(topic, payload, qos=1, retain=retain, hostname="127.0.0.1", port=self.port)
        self.run(0)

    def run(self, minutes):
        """Each node's state at the end of every minute."""
        states = []
        for turn in range(2 * minutes + 1):
            for node in self.asks:
                self.on(node, f"run({30 if turn else 0}) or station.sync()")
            for node in self.asks:
                self.on(node, "sync()")
            if turn % 2 == 0 and (turn or not minutes):
                states.append({node: self.on(node, "state()") for node in self.asks})
        return states

    def after(self, minutes, node):
        return self.run(minutes)[-1][node]

    def air(self, minutes):
        return self.after(minutes, "a")["zones"]["living"]["air"]


@contextmanager
def started(port, folder, text, **wires):
    site = parse_site(f'id = "home{next(_numbers)}"\n' + text)
    with ExitStack() as stack:
        asks = {node: stack.enter_context(interpreter("micropython")) for node in wires}
        for node, ask in asks.items():
            config = {"site": site.id, "node": node, "host": "127.0.0.1", "port": port, "keepalive_s": 0}
            config["username"] = node
            documents = [["node", node_settings(site, node, NOON)]]
            documents += [[f"zone/{zone}", zone_settings(site, zone)] for zone in site.node_zones()[node]]
            arguments = (config, str(folder / node), documents, wires[node])
            ask(f"globals().update(station=__import__('remote_rig').Station{arguments!r})")
        home = Home(port, asks)
        home.site = site
        home.run(0)
        yield home


@pytest.fixture
def start(port, tmp_path):
    with ExitStack() as stack:
        yield lambda remote, site=SITE, **wires: stack.enter_context(
            started(port, tmp_path, site + NODES + remote, **wires)
        )


@pytest.mark.parametrize(
    ("keys", "payload", "celsius"),
    [
        (', key = "temperature"', '{"battery":97,"temperature":20.4,"update":{"state":"idle"}}', 20.4),
        ("", "20.4\n", 20.4),
        (', key = "SI7021.Temperature", unit = "°F", offset = -0.5', '{"SI7021":{"Temperature":68}}', 19.5),
        (', key = ["t.in", "1"]', '{"t.in":[1,"20.4"]}', 20.4),
        ("", "0", 0.01),
    ],
)
def test_a_topic_gives_the_air_temperature(start, keys, payload, celsius):
    home = start(f'[remote.air]\nliving = {{ topic = "z2m/Küche 1"{keys} }}', a={})
    home.publish("z2m/Küche 1", payload)
    assert home.air(1) == pytest.approx(celsius)


def test_nonsense_is_no_reading_and_renews_no_age(start):
    home = start('[remote.air]\nliving = { topic = "t", max_age_s = 300 }', a={})
    home.publish("t", "20")
    assert home.air(4) == 20
    for payload in ["", "nan", '"nan"', "null", "true", "21,5", "85", "-127", "1e999", "{}", "[" * 4000, "9" * 9000]:
        home.publish("t", payload)
    assert home.on("a", "node.link._failures") == 0
    assert home.air(2) == 20
    room = home.after(9, "a")["zones"]["living"]
    assert (room["air"], room["lost"]) == (None, ["air"])


def test_a_value_that_holds_and_then_jumps_is_real(start):
    home = start('[remote.air]\nliving = { topic = "t" }', a={})
    home.publish("t", "18")
    assert home.air(30) == 18
    home.publish("t", "22.5")
    room = home.after(2, "a")["zones"]["living"]
    assert (room["air"], room["rejected"]) == (22.5, 0)


def test_a_retained_value_serves_once_and_subscriptions_return(start, port):
    paho.mqtt.publish.single("kept", "19", qos=1, retain=True, hostname="127.0.0.1", port=port)
    home = start('[remote.air]\nliving = { topic = "kept", max_age_s = 300 }', a={})
    assert home.air(1) == 19
    for _ in range(5):
        home.on("a", "cut(30)")
        air = home.air(3)
    assert air is None
    home.publish("kept", "20")
    assert home.air(1) == 20


def test_a_wired_probe_wins(start):
    home = start('[remote.air]\nliving = { topic = "t" }', a={"air/living": 21.5})
    home.publish("t", "21")
    assert home.air(2) == 21.5


def test_only_the_listed_topics_are_needed_to_borrow_probes(tmp_path):
    text = SITE + NODES + PARALLEL + 'outdoor = { node = "a" }\nair.living = { node = "b" }\n'
    site = parse_site('id = "ID"\n' + text)
    rules = ""
    for node in "ab":
        publish, subscribe = topics_for(site, node)
        rules += f"user {node}\n" + "".join(f"topic write {topic}\n" for topic in publish)
        rules += "".join(f"topic read {topic}\n" for topic in subscribe)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)  # under root, Mosquitto changes user before it reads the rules
        (folder / "acl").write_text(rules.replace("/ID/", "/+/"))
        port = stack.enter_context(mosquitto(tmp_path, settings=f"allow_anonymous true\nacl_file {folder}/acl"))
        wires = {"a": {"supply": 33.0, "outdoor": -4.5}, "b": {"air/living": 19.25}}
        home = stack.enter_context(started(port, tmp_path, text, **wires))
        a, b = home.run(2)[-1].values()
    assert (a["zones"]["living"]["air"], b["supply"], b["outdoor"]) == (19.25, 33, -4.5)


def sharing(start, remote, living=WARM, site=SITE):
    return start(remote, site, a={"supply": 33.0, "air/living": living}, b={"air/bath": COLD})


def test_one_relay_runs_for_a_peers_open_loop_and_stops_when_it_falls_silent(start):
    home = sharing(start, ONE_RELAY)
    minutes = home.run(8)
    assert not any(minute["a"]["pump"] for minute in minutes[:2])  # the valve is still opening
    assert minutes[-1]["a"]["pump"]
    assert minutes[-1]["a"]["demand"]
    assert not minutes[-1]["a"]["valve/living"]
    home.on("b", "cut(3600)")
    assert not home.after(2, "a")["pump"]
    last = home.run(5)[-1]
    assert all("peer_lost" in state["alarms"] for state in last.values())
    assert last["b"]["valve/bath"]  # to take water whenever the pump runs for another room
    home.on("b", "cut(0)")
    back = home.after(2, "a")
    assert back["pump"]
    assert "peer_lost" not in back["alarms"]


@pytest.mark.parametrize("remote", [ONE_RELAY, PARALLEL, '[remote]\nsupply = { node = "a" }'])
def test_a_hot_supply_stops_every_node_and_all_try_again(start, remote):
    home = sharing(start, remote)
    assert home.after(8, "b")["pump"]
    home.wire("a", "supply", 60.0)
    minutes = home.run(3)
    home.wire("a", "supply", 33.0)
    minutes += home.run(13)
    for minute in minutes[1 if "pump" in remote else 2 :]:
        assert not any(state[output] for state in minute.values() for output in ("pump", "demand"))
        assert not minute["b"]["valve/bath"]
    assert home.after(10, "b")["pump"]


def order_screed(home, **zones):
    limits = {"tolerance": 3, "most_days": 3, "max_supply": 55, "max_floor": 45, "max_air": 45}
    for node, own in zones.items():
        assert home.on(node, f"put('screed', {limits | {'id': 1, 'days': [51], 'zones': own}!r})") is None


def test_a_screed_programme_stops_pumping_while_another_nodes_room_is_open_to_its_hot_water(start):
    home = sharing(start, PARALLEL, living=COLD)
    assert home.after(8, "a")["valve/living"]
    order_screed(home, a=[], b=["bath"])
    home.wire("a", "supply", 51.0)
    assert not any(state["pump"] for minute in home.run(10)[1:] for state in minute.values())
    resumed = home.run(12)[-1]
    assert resumed["b"]["pump"]
    assert not resumed["a"]["valve/living"]


@pytest.mark.parametrize("doubt", ["unheard", "not in the programme", "frost"])
def test_a_programme_keeps_to_the_usual_limit_unless_the_other_nodes_rooms_are_known_to_be_shut(start, doubt):
    site = SITE.replace("max_supply = 45", "max_supply = 45\ncontrols_supply = true")
    home = start(
        "[remote]\npump = {}", site, a={"supply": 51.0, "air/living": 8.0}, b={"supply": 51.0, "air/bath": COLD}
    )
    order_screed(home, a=[], b=["bath"])
    running = home.after(25, "b")
    assert (running["pump"], running["supply_set"]) == (True, 51)
    if doubt == "unheard":
        home.on("b", "cut(3600)")
    elif doubt == "frost":
        home.wire("a", "air/living", 4.9)
    else:
        home.wire("a", "supply", 40.0)  # so that its own guard stops nothing
        assert home.on("a", "put('screed', {'id': None}, 2)") is None
    held = home.after(5, "b")
    assert not held["pump"]
    assert held["supply_set"] < 45


def test_without_its_supply_reading_a_node_with_a_relay_rations_its_heat_and_says_so(start):
    home = sharing(start, PARALLEL)
    home.run(8)
    home.on("b", "cut(86400)")
    del home.asks["a"]
    minutes = [minute["b"] for minute in home.run(130)]
    pumping = [state["pump"] for state in minutes]
    assert all(pumping[:29])
    assert not any(pumping[33:60])
    assert 25 <= sum(pumping[33:]) <= 32
    assert {"supply_unguarded", "peer_lost"} <= set(minutes[-1]["alarms"])
    assert minutes[-1]["lost"] == ["supply"]


def test_loops_on_two_nodes_add_up_to_the_minimum_flow(start):
    site = SITE.replace("max_supply = 45", "max_supply = 45\nmin_open_loops = 2")
    home = sharing(start, ONE_RELAY, living=COLD, site=site)
    assert all(minute["a"]["demand"] for minute in home.run(20)[8:])


def test_a_false_retained_or_malformed_peer_message_starts_no_pump(start):
    home = start(ONE_RELAY, a={"supply": 33.0, "air/living": WARM})
    topic = f"ondol/{home.site.id}/b/peer"
    good = {"v": 1, "readings": {}, "open": 1, "spare": 0, "hot": False, "supply_set": None}
    for fault in ({"v": 2}, {"open": 1.5}, {"open": 10**9}, {"open": True}, {"spare": 2}, {"supply_set": 500}):
        home.publish(topic, json.dumps(good | fault))
    assert not home.after(1, "a")["pump"]
    home.publish(topic, json.dumps(good), retain=True)
    assert home.after(1, "a")["pump"]
    home.on("a", "cut(30)")
    assert not any(minute["a"]["pump"] for minute in home.run(4))
