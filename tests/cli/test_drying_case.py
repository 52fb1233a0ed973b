"""`ondol layers` on a drying screed."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ondol.main import app
from ondol_gateway.site.layer_cases.loading import load_case
from ondol_models.errors import InputError
from ondol_models.layered.drying_estimate import CAVEAT

EXAMPLE = Path(__file__).parents[2] / "examples" / "layers" / "drying.toml"


def test_every_output_has_the_caveat(tmp_path):
    csv, html = tmp_path / "out.csv", tmp_path / "out.html"
    told = CliRunner().invoke(app, ["layers", str(EXAMPLE), "--csv", str(csv), "--html", str(html)]).stdout
    figures = json.loads(CliRunner().invoke(app, ["layers", str(EXAMPLE), "--json"]).stdout)
    found = figures["drying"]
    assert 33 < found["earliest"] <= found["likely"] <= found["latest"]
    assert f"between day {found['earliest']} and day {found['latest']}" in told
    assert "Estimated moisture" in html.read_text("utf-8")
    for output in (told, figures["notice"], csv.read_text("utf-8"), html.read_text("utf-8")):
        assert CAVEAT in output


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("humidity = 60", "humidity = 0.6", "from 10 to 95 %"),
        ('binder = "cement"', 'binder = "clay"', "binder"),
        ("duration = 70", "duration = 70\ninitial = 5", "describes the whole case"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, cause):
    path = tmp_path / "case.toml"
    path.write_text(EXAMPLE.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=cause):
        load_case(path)
