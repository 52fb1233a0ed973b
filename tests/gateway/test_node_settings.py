import json
import re
from datetime import UTC, datetime

import pytest

from ondol_gateway.nodes.settings import node_settings, zone_settings
from ondol_gateway.site import example_site, parse_site
from ondol_gateway.site.fields import NAME_BYTES
from ondol_gateway.site.schedule import MAX_PERIODS
from ondol_gateway.site.schema import MAX_ZONES_PER_NODE
from ondol_models.errors import InputError
from ondol_node.control.witness import FLOOR
from ondol_node.documents.floors import read_floor
from ondol_node.documents.settings import read_node, read_zone
from ondol_node.messages import MAX_DOWN_BYTES


def unix(*date):
    return int(datetime(*date, tzinfo=UTC).timestamp())


def offsets(timezone, now):
    site = parse_site(example_site().replace("Europe/Brussels", timezone))
    return node_settings(site, "node1", now)["utc_offsets"]


def test_clock_changes_fall_on_the_published_second():
    changes = offsets("Europe/Brussels", unix(2025, 7, 1))
    assert changes[:3] == [[unix(2025, 1, 1), 3600], [unix(2025, 3, 30, 1), 7200], [unix(2025, 10, 26, 1), 3600]]
    assert changes[-1] == [unix(2029, 10, 28, 1), 3600]
    assert offsets("America/Chicago", unix(2025, 7, 1))[1] == [unix(2025, 3, 9, 8), -5 * 3600]
    assert offsets("Asia/Kathmandu", unix(2025, 7, 1)) == [[unix(2025, 1, 1), 20700]]


def test_the_document_stays_the_same_all_year():
    assert offsets("Europe/Brussels", unix(2025, 1, 1)) == offsets("Europe/Brussels", unix(2025, 12, 31, 23))


def test_zone_document():
    document = zone_settings(parse_site(example_site()), "office")
    assert read_floor(document, None)[FLOOR:].tolist() == pytest.approx(document.pop("floor"))
    assert document == {
        "area": 12,
        "setpoint": 21,
        "max_floor": 29,
        "covering_resistance": pytest.approx(0.010 / 1.3, abs=1e-5),
        "stroke_s": 300,
        "loops": 1,
        "schedule": [[0b1100000, 0, 1440, 18]],
        "min_floor": None,
        "max_air": None,
        "off": False,
        "overrides": [],
    }


@pytest.mark.parametrize(("min_floor", "max_air"), [(15, 15), (35, 35)])
def test_a_node_takes_the_widest_limits_of_floor_and_air(min_floor, max_air):
    zone = f'floor = "oak", area = 9, setpoint = 5, max_floor = 40, min_floor = {min_floor}, max_air = {max_air}'
    site = parse_site(example_site().split("[zones.living]")[0] + f"[zones]\nbath = {{ {zone} }}")
    settings = read_zone(zone_settings(site, "bath"))
    assert (settings.min_floor, settings.max_air) == (min_floor, max_air)


def test_the_largest_site_allowed_fits_in_messages():
    names = [chr(0x1F600 + number) * (NAME_BYTES // 4) for number in range(MAX_ZONES_PER_NODE)]
    periods = ", ".join(
        f'{{ from = "22:{minute:02}", to = "22:{minute + 1:02}", setpoint = 18.123456789012345 }}'
        for minute in range(MAX_PERIODS)
    )
    zones = "".join(f'[zones."{n}"]\nfloor = "oak"\narea = 9\nsetpoint = 21\nschedule = [{periods}]\n' for n in names)
    site = parse_site(example_site().replace("Europe/Brussels", "Africa/Casablanca").split("[zones.living]")[0] + zones)
    zone = zone_settings(site, names[0]) | {"overrides": [[2**32, 2**32, 18.12]] * 2}
    for body in (node_settings(site, "node1", unix(2025, 1, 1)), zone):
        put = {"v": 1, "boot": 2**30, "key": f"zone/{names[0]}", "rev": 2**32, "expires": 2**32, "body": body}
        assert len(json.dumps(put)) <= MAX_DOWN_BYTES


@pytest.mark.parametrize(
    "key", ["design_outdoor", "design_supply", "max_supply", "setpoint", "max_floor", "stroke_s", "conductivity"]
)
def test_a_node_takes_whatever_the_site_file_allows(key):
    text = example_site().replace('"oak", thick', '"oak", conductivity = 0.18, thick')
    text = text.replace("area = 36", "area = 36\nstroke_s = 300")
    allowed = 0
    for value in (-61, -60, 0, 0.002, 4, 5, 10, 15, 20, 22, 30, 31, 40, 46, 70, 91, 900, 1801):
        try:
            site = parse_site(re.sub(rf"\b{key} = [-.\d]+", f"{key} = {value}", text))
        except InputError:
            continue
        allowed += 1
        assert read_node(node_settings(site, "node1", unix(2025, 1, 1))).max_supply == site.source.max_supply
        assert read_zone(zone_settings(site, "living")).setpoint == site.zones["living"].setpoint
        assert read_floor(zone_settings(site, "living"), None)
    assert allowed > 1
