import json

import pytest
from typer.testing import CliRunner

from ondol.main import app
from ondol_dashboards.handover.floors import floor_sections
from ondol_gateway.site import example_site, load_floors, load_site
from ondol_models.errors import InputError
from support import ROOT

FLOORS = ROOT / "examples" / "floors.toml"


def floor(*arguments, site=FLOORS):
    done = CliRunner().invoke(app, ["floor", str(site), *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def report(*arguments):
    return json.loads(floor(*arguments, "--json"))


def status(criterion, *arguments):
    return report(*arguments)["verdicts"][criterion]["status"]


def test_json_gives_the_documented_keys():
    oak = report("oak", "--supply", 35, "--return", 30, "--air", 20)
    output = oak["output"]
    assert output["numerical"] == pytest.approx(output["en1264"], rel=0.08)
    assert output["fin"] > output["en1264"]
    assert oak["surface_temperature"] == pytest.approx(20 + output["numerical"] / 10.8)
    assert 0 < oak["downward_loss"] < 0.15 * output["numerical"]
    assert (oak["sensation_class"], round(oak["heat_absorption"])) == (3, 10)
    assert 350 < oak["effusivity"] < 700
    assert 0.15 < oak["u_value"] < 0.3
    assert 0 < oak["reduced_model"]["error"] < 0.03


def test_no_floor_that_a_newcomer_is_given_fails_its_first_report(tmp_path):
    (written := tmp_path / "site.toml").write_text(example_site(), "utf-8")
    for site in (written, FLOORS):
        for name in load_floors(site):
            verdicts = json.loads(floor(name, "--json", site=site))["verdicts"]
            assert [key for key, verdict in verdicts.items() if verdict["status"] == "fail"] == [], (site, name)
    assert "bad" not in [verdict.tone for verdict, _ in floor_sections(load_site(written))]


def test_outside_a_methods_range_it_says_so_and_gives_the_numerical_result():
    dry = report("dry")
    assert dry["output"]["en1264"] is None
    assert dry["output"]["numerical"] > 20
    assert "plates" in dry["out_of_range"]["en1264"]
    assert "Out of range: EN 1264" in floor("dry")


def test_the_three_questions_take_one_command():
    oak = report("oak", "--compare", "tile", "--compare", "insulation+30", "--compare", "foil")
    tile, thicker, plain, bubble = oak["compare"]
    assert tile["output"]["numerical"] > 1.2 * oak["output"]["numerical"]
    assert tile["sensation_class"] > oak["sensation_class"]
    saved = [other["same_output"]["saving"] for other in (plain, bubble, thicker)]
    assert abs(saved[0]) < 1e-4 < saved[1] < 0.01 < saved[2]


def test_the_advised_insulation_meets_the_aim_and_less_does_not():
    aim = ("--loss-share", 8, "--below", 15)
    millimetres = report("bathroom", *aim)["extra_insulation"]["eps_mm"]
    assert status("downward_loss", f"bathroom,insulation+{millimetres + 3}", *aim) == "pass"
    assert status("downward_loss", f"bathroom,insulation+{millimetres - 3}", *aim) != "pass"


def test_the_stated_limit_brings_the_surface_to_its_limit():
    water = report("workshop")["limit"]["mean_water"]
    assert report("workshop", "--supply", water, "--return", water)["peak_surface_temperature"] == pytest.approx(29)


def test_verdicts_follow_the_use_and_the_load():
    hot = ("bathroom", "--supply", 42, "--return", 38)
    assert (status("surface", *hot), status("surface", *hot, "--use", "bathroom")) == ("fail", "pass")
    assert [status("output", "oak", "--load", load) for load in (40, 60, 200)] == ["pass", "fail", "fail"]


def test_a_known_temperature_below_is_that_of_the_space_itself():
    assert report("dry", "--below", 20)["downward_loss"] == pytest.approx(report("dry,below=heated")["downward_loss"])
    assert report("dry", "--outdoor", -20)["downward_loss"] > report("dry", "--outdoor", 5)["downward_loss"]


@pytest.mark.parametrize(
    "arguments",
    [
        "oak",
        "dry --load 50",
        "workshop,insulation=none,spacing=1000,below=outdoors --supply 20.1 --outdoor -40 --compare oak",
        "bathroom --air 30 --supply 90 --below 50",
        "oak --compare foil --compare dry --compare slab --compare carpet",
    ],
)
def test_every_form_of_report_is_whole_and_fits_80_columns(arguments, tmp_path):
    text = floor(*arguments.split(), "--html", tmp_path / "floor.html")
    assert max(map(len, text.splitlines())) <= 80
    page = (tmp_path / "floor.html").read_text("utf-8")
    assert all(title in page for title in ("Temperature field", "Output curves", "Warm-up"))
    assert not {"nan", "inf"} & set((text + page).split())
    assert report(*arguments.split())["verdicts"]


def test_a_floors_name_stays_text(tmp_path):
    name = "[red]<i>a, b</i>"
    (site := tmp_path / "site.toml").write_text(f'[floors."{name}"]\npreset = "slab"')
    assert name in floor("--compare", f"{name},tile", "--html", tmp_path / "floor.html", site=site)
    assert "<i>a" not in (tmp_path / "floor.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("oak --supply 30 --return 35", "cannot be warmer than the supply"),
        ("oak --supply 18", "must be warmer than the air"),
        ("oak --return 20", "return .* must be warmer than the air"),
        ("oak --supply nan", "supply temperature must be from"),
        ("oak --air 68", "air temperature must be from"),
        ("oak --loss-share 0.1", "1 to 100 per cent"),
        ("oak --use garage", "unknown room use"),
        ("oka", 'did you mean "oak"'),
        ("", "name one of its floors"),
        ("oak --compare oak", "already"),
        ("oak " + " ".join(f"--compare eps+{n}" for n in range(6)), "at most 6"),
        ("oak --html {folder}/site.toml", "not a site file"),
        ("oak --html {folder}/missing/floor.html", "cannot be written"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        floor(*(word.format(folder=tmp_path) for word in arguments.split()))
