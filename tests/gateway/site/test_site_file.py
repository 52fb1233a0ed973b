import re
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ondol_gateway.site import example_site, load_floors, load_site, parse_site
from ondol_gateway.site.doubts import doubts
from ondol_gateway.site.positions import Positions
from ondol_models.buildup import Ground, Layer, Pipe
from ondol_models.errors import InputError
from ondol_models.materials import MATERIALS
from support import ROOT

EXAMPLE = example_site()
NIGHT = '{ from = "22:00", to = "06:00", setpoint = 19 }'


def changed(old, new):
    assert old in EXAMPLE
    return EXAMPLE.replace(old, new, 1)


def refusal(text):
    with pytest.raises(InputError) as caught:
        parse_site(text, "home.toml")
    return str(caught.value)


def test_a_floor_comes_out_in_si_units():
    floor = parse_site(EXAMPLE).buildup("oak")
    assert floor.layers[:2] == (Layer("oak", 0.014, 0.18, 700, 1600), Layer("screed", 0.065, 1.2, 2000, 1000))
    assert (floor.pipe, floor.ground) == (Pipe(0.15, 0.016, 0.002, 0.067), Ground(72, 34, 2.0, 0.3))


def test_own_figures_replace_a_materials():
    site = parse_site(changed('material = "oak"', 'material = "Gypsum fibre", conductivity = 0.4'))
    assert site.buildup("oak").layers[0] == Layer("gypsum_fibre", 0.014, 0.4, 1150, 1100)


def test_the_examples_commented_tables_are_valid():
    head, tail = EXAMPLE.split("# [nodes.manifold]")
    site = parse_site(head + "[nodes.manifold]" + tail.replace("\n# ", "\n"))
    assert site.node_zones() == {"manifold": ["living", "bedroom", "office", "bath"]}
    defaults = parse_site(EXAMPLE)
    assert (site.broker.model_copy(update={"guests": {}}), site.web) == (defaults.broker, defaults.web)


def test_the_manual_lists_every_material_and_has_a_valid_example():
    manual = (ROOT / "docs" / "site-file.md").read_text("utf-8")
    assert [name for name in MATERIALS if f"`{name}`" not in manual] == []
    assert parse_site(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1]).zones


def test_zones_fill_default_nodes_twelve_at_a_time():
    more = "".join(f'[zones.z{n}]\nfloor = "oak"\narea = 9\nsetpoint = 20\n' for n in range(9))
    nodes = parse_site(EXAMPLE + more).node_zones()
    assert (len(nodes["node1"]), nodes["node2"]) == (12, ["z8"])


def test_the_default_id_is_safe_in_topics_and_tells_homes_apart():
    names = ["Chez Zoë #1/+", "Дом 1", "Дача 1", "온돌", "+"]
    ids = [parse_site(changed('name = "My home"\nid = "home"', f'name = "{name}"')).id for name in names]
    assert ids[0] == "chez-zoe-1"
    assert len(set(ids)) == len(names)
    assert all(re.fullmatch(r"[a-z0-9-]{1,40}", each) for each in ids)


@pytest.mark.parametrize("name", ["<img src=x onerror=alert(1)>", "a/b+#", "=1+1", "거실", "اتاق\u200cخواب", "1.5"])
def test_zone_names_are_any_printable_text(name):
    assert name in parse_site(changed("[zones.bath]", f'[zones."{name}"]')).zones


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("setpoint = 23", "setpiont = 23", 'zones.bath.setpiont: unknown key "setpiont"; did you mean "setpoint"?'),
        ("[source]", "[sorce]", 'did you mean "source"?'),
        ("thickness_mm = 14", "thickness = 14", 'layers[1].thickness: unknown key "thickness"; did you mean "thi'),
        ('material = "eps"', 'material = "epps"', 'layers[3].material: unknown material "epps"; did you mean "eps"?'),
        ('material = "eps"', 'material = "cheddar"', "give conductivity, density and specific_heat"),
        ('floor = "tiled"', 'floor = "tile"', 'zones.office.floor: unknown floor "tile"; did you mean "tiled"?'),
        ("Europe/Brussels", "Europe/Brusels", 'did you mean "Europe/Brussels"?'),
        ("Europe/Brussels", "New York", 'did you mean "America/New_York"?'),
        ("Europe/Brussels", "UTC+1", "use an IANA name"),
        ('kind = "heat_pump"', 'kind = "heatpump"', 'did you mean "heat_pump"?'),
        ('below = "ground"', 'below = "cellar"', 'choose from "ground", "heated", "basement"'),
        ('"sun"', '"sundy"', 'did you mean "sunday"?'),
        ("depth_mm = 67", "depth_mm = 305", "pipe.depth_mm: the pipe reaches 313 mm down, outside a floor 309 mm"),
        ("depth_mm = 67", "depth_mm = 7", "sticks out of the floor"),
        ("spacing_mm = 150", "spacing_mm = 15", "spacing_mm: a pipe 16 mm across cannot be laid 15 mm apart"),
        ("wall_mm = 2", "wall_mm = 8", "leaves no bore"),
        ("density = 2000, ", "", "layers[2].density: is missing"),
        ("setpoint = 23", "setpoint = 70", "must be from 5 to 30 °C, not 70"),
        ("area = 36", 'area = "36"', 'must be a number, not the text "36"'),
        ("design_supply = 35", "design_supply = 50", "design_supply: is above max_supply"),
        ('to = "06:00"', 'to = "22:00"', 'schedule[1].to: is the same as "from"'),
        ('to = "06:00"', 'to = "6pm"', "24-hour clock"),
        ('to = "06:00"', 'to = "24:01"', "24-hour clock"),
        (NIGHT, NIGHT + ', { from = "05:00", to = "07:00", days = "mon", setpoint = 22 }', "period 1 on Monday at 05"),
        (NIGHT, ", ".join([NIGHT] * 29), "from 0 to 28 periods, not 29"),
        ("[zones.bath]", '[zones."a\\u001b[2J"]', 'zones."a\\u001b[2J": a name cannot hold line breaks'),
        ("[zones.bath]", f"[zones.{'x' * 65}]", "at most 64 bytes"),
        ('id = "home"', 'id = "a/#"', "id: goes into MQTT topics"),
        ("# [nodes.manifold]", "nodes = 1", "zones.bath.nodes: unknown key"),
        ("latitude = 50.8", "latitude = 50,8", "write decimals with a point"),
        ("setpoint = 23", "setpoint = 23°C", "without its unit"),
        ('"My home"', "“My home”", "straight quotes"),
        ('"My home"', "My home", "put text in quotes"),
        ("[zones.bath]", "[zones.guest bath]", "name with spaces"),
        ("[zones.bath]", "[zones.office]", "given twice"),
        ("area = 36", "area = " + "[" * 5000, "nested more than 10 deep"),
        ("area = 36", "a." * 50_000 + "a = 1", "nested more than 10 deep"),
    ],
    ids=lambda value: value[:24],
)
def test_a_mistake_is_named_by_file_line_key_and_cause(old, new, message):
    line = EXAMPLE[: EXAMPLE.index(old)].count("\n") + 1
    text = refusal(changed(old, new))
    assert text.startswith(f"home.toml, line {line}: ")
    assert message in text
    assert text.isprintable()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ('[nodes.a]\nzones = ["living", "bedroom", "office"]', "zones.bath: is on no node"),
        ('[nodes.a]\nzones = ["livng"]', 'did you mean "living"?'),
        ('[nodes.a]\nzones = ["bath"]\n[nodes.b]\nzones = ["bath"]', "already on node a"),
        ('[broker]\nhost = "mqtt://gateway:1883"', "without a scheme or a port"),
        ("[web]\nport = 80800", "web.port: must be from 0 to 65535"),
        ("x = " + "9" * 5000, "too many digits"),
        ("#" * 300_000, "larger than the limit"),
    ],
    ids=lambda value: value[:24],
)
def test_further_tables_and_limits(tables, message):
    assert message in refusal(EXAMPLE + tables)


@pytest.mark.parametrize("password", ["4711", "x4711", '"4711"', '"4711'])
def test_no_message_shows_a_password(password):
    assert "4711" not in refusal(f"{EXAMPLE}[broker]\npassword = {password}\n")


@pytest.mark.parametrize("value", ["nan", "inf", "-inf", "1e9", "-1000", "true", "[]", "9" * 400])
def test_no_number_anywhere_takes_an_impossible_value(value):
    text = re.sub(r"#.*", "", EXAMPLE)
    numbers = list(re.finditer(r"(\w+) = (-?[\d.]+)", text))
    assert len(numbers) > 40
    for number in numbers:
        assert f"{number[1]}: must be" in refusal(text[: number.start(2)] + value + text[number.end(2) :])


def test_separate_mistakes_are_reported_together():
    assert len(refusal(EXAMPLE.replace('"eps"', '"epps"').replace("area = 36", "area = 0")).splitlines()) == 3


def test_periods_may_touch_but_not_overlap_across_the_weeks_end():
    periods = '{ from = 22:00:00, to = "6:00", days = ["Sunday"], setpoint = 19 }, '
    periods += '{ from = "06:00", to = "00:00", days = ["weekdays"], setpoint = 20 }'
    schedule = parse_site(changed(NIGHT, periods)).zones["living"].schedule
    assert [(p.start, p.end, p.days) for p in schedule] == [(1320, 360, (6,)), (360, 1440, (0, 1, 2, 3, 4))]
    assert "on Monday at 05:59" in refusal(changed(NIGHT, periods.replace('"06:00"', '"05:59"')))


def test_floors_load_without_a_home(tmp_path):
    path = tmp_path / "floors.toml"
    path.write_text(EXAMPLE[EXAMPLE.index("[floors.oak]") : EXAMPLE.index("[floors.tiled]")], "utf-16")
    assert load_floors(path) == {"oak": parse_site(EXAMPLE).buildup("oak")}
    with pytest.raises(InputError, match="source: is missing"):
        load_site(path)


@pytest.mark.parametrize(
    ("old", "new", "doubt"),
    [
        ("depth_mm = 67", "depth_mm = 120", "buried in insulation"),
        ('material = "oak"', 'material = "carpet"', "covering of 0.23"),
        ("max_floor = 33", "max_floor = 22", "cannot be heated to 23"),
    ],
)
def test_likely_slips_get_a_warning(old, new, doubt):
    (only,) = doubts(parse_site(changed(old, new)))
    assert doubt in only


def test_lines_are_found_in_every_form_of_toml():
    text = '''a = """
[not.a.table] \\""" # """
"b.c".'d' = [ # ]
  1979-05-27 07:32:00,
  { e = 1.5 },
]
[[f.g]]
[[f.g]]
h = 1
[f.g.i]
j = 2'''
    assert tomllib.loads(text)["f"]["g"][1]["i"]["j"] == 2
    paths = [
        ("b.c", "d"),
        ("b.c", "d", 1, "e"),
        ("f", "g", 1, "h"),
        ("f", "g", 1, "i", "j"),
        ("f", "g", 0, "x"),
        ("not",),
    ]
    assert [Positions(text).line(path) for path in paths] == [3, 5, 9, 11, 7, None]


@settings(max_examples=300)
@given(st.integers(0, len(EXAMPLE)), st.integers(0, 30), st.text("[]{}=,.\"'#\\\n -1ea\u00a0", max_size=4))
def test_a_damaged_file_loads_or_is_refused_by_name(start, length, inserted):
    text = EXAMPLE[:start] + inserted + EXAMPLE[start + length :]
    try:
        site = parse_site(text, "home.toml")
    except InputError as error:
        assert str(error).startswith("home.toml")
    else:
        assert list(site.zones) == list(tomllib.loads(text)["zones"])
