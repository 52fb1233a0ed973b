"""The `[remote]` table, and what nodes and broker rules get from it."""

import pytest

from gateway.fake_node import SITE, START
from ondol_gateway.mqtt.topics import topics_for
from ondol_gateway.nodes.settings import hardware_settings, node_settings
from ondol_gateway.site import parse_site
from ondol_models.errors import InputError
from ondol_node.messages import MAX_DOWN_BYTES, encode

NODES = '[nodes.a]\nzones = ["living"]\n[nodes.b]\nzones = ["bath"]\n'
WIRED = "[nodes.a]\nwiring.living.valve = 16\n{}\n[nodes.b]\nwiring.bath.valve = 16\n{}\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('air.livng = { topic = "t" }', 'remote.air.livng: unknown zone "livng"; did you mean "living"'),
        ('air.living = { topic = "z2m/#" }', "without the wildcards"),
        ('air.living = { topic = "ondol/x/b/down/put" }', "cannot begin with ondol/"),
        ('air.living = { topic = "t", node = "b" }', "either a topic or a node"),
        ('air.living = { node = "a" }', "own node"),
        ('air.living = { node = "b", offset = 1 }', "only with a topic"),
        ('air.living = { topic = "t", key = "{{ value_json.t }}" }', "is a template"),
        ('air.living = { topic = "t", key = "a..b" }', "must be a JSON key"),
        ('air.living = { topic = "t", unit = "K" }', 'must be "C" or "F"'),
        ('air.living = { topic = "t", max_age_s = 5 }', "from 60 to 21600 s"),
        (f'air.living = {{ topic = "t", key = "{"k" * 200}" }}', "at most 64"),
        ('outdoor = { node = "c" }', 'unknown node "c"'),
        ('pump = { nodes = ["a", "a"] }', "twice"),
        ('supply = { topic = "t" }', 'unknown key "topic"'),
    ],
)
def test_a_fault_names_its_line_and_cause(line, cause):
    text = f"{SITE}{NODES}[remote]\n{line}"
    with pytest.raises(InputError, match=f"line {len(text.splitlines())}: ") as raised:
        parse_site(text)
    assert cause in str(raised.value)


@pytest.mark.parametrize(
    ("a", "b", "line", "cause"),
    [
        ("", "", 'supply = { node = "a" }', "node a has no supply"),
        ("", "", 'outdoor = { node = "a" }', "node a has no outdoor"),
        ("", "", 'air.living = { node = "b" }', "nodes.b.air_probes"),
        ("", 'air_probes.living = "sht4x"', "", "no zone takes"),
        ("pump = 17", "", "pump = {}", "node b has no pump relay"),
        ('wiring.living.air = "sht4x"', "", 'air.living = { topic = "t" }', "also has an air probe"),
    ],
)
def test_it_must_agree_with_the_wiring(a, b, line, cause):
    with pytest.raises(InputError, match=cause):
        parse_site(SITE + WIRED.format(a, b) + "[remote]\n" + line)


def test_a_lent_probe_is_in_both_nodes_documents():
    site = parse_site(SITE + WIRED.format("", 'air_probes.living = "sht4x"') + '[remote]\nair.living = { node = "b" }')
    assert node_settings(site, "b", START)["remote"]["lends"] == list(hardware_settings(site, "b")["sensors"])
    assert topics_for(site, "a") == (
        ["ondol/test-home/a/up/+", "ondol/test-home/a/status"],
        ["ondol/test-home/a/down/+", "ondol/test-home/b/peer"],
    )


def test_whatever_is_accepted_fits_one_message():
    def site(length):
        names = [f"{number:02}" + "n" * 62 for number in range(12)]
        zones = "".join(f'[zones.{name}]\nfloor = "oak"\narea = 9\nsetpoint = 20\n' for name in names)
        air = "".join(f'{name} = {{ topic = "{"t" * length}", key = "temperature" }}\n' for name in names)
        return parse_site(SITE.partition("[zones.")[0] + zones + "[remote.air]\n" + air)

    assert len(encode({"body": node_settings(site(80), "node1", START)})) < MAX_DOWN_BYTES - 200
    with pytest.raises(InputError, match="shorten its topics"):
        site(100)
