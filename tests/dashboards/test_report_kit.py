import base64
import re
import zlib
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from ondol_dashboards import reports as r
from ondol_dashboards.reports.axes import Scale

MARKUP = '<b id="x">&amp;</b></style></title><script>a</script>'
X, Y = r.Axis("x"), r.Axis("y")


def everything(text):
    axis = r.Axis(text)
    marks = [
        r.Band(text, [0, 1], 0, [1, 2]),
        r.Line(text, [0, 1], [1, 2]),
        r.Points(text, 1, 1),
        r.ReferenceLine(text, 1),
    ]
    charts = r.columns(
        r.line_chart(text, axis, axis, marks, text),
        r.bar_chart(text, [r.Bar(text, -1), r.Bar(text, np.nan)], caption=text),
        r.heat_map(text, axis, axis, [0, 1], [0, 1], np.eye(2), unit=text, marks=marks, caption=text),
    )
    words = [r.facts([r.Fact(text, text, text)]), r.verdicts([r.VerdictBox("bad", text, text)]), r.bullets([text])]
    table = r.table([text] * 8, [[r.Cell(text, "good", text)] * 8])
    return r.page(text, r.section(text, text, *words, table, charts), subtitle=text, footer=text)


@pytest.mark.parametrize("width", [360, 1280])
def test_text_stays_text_and_the_page_fits_and_fetches_nothing(browser, tmp_path, width):
    (path := tmp_path / "report.html").write_text(everything(MARKUP), "utf-8")
    with browser.new_context(viewport={"width": width, "height": 800}) as context:
        page, requests = context.new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert page.title() == page.inner_text("h1") == MARKUP
        assert page.locator("script, #x").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
        page.emulate_media(media="print", color_scheme="dark")
        assert page.evaluate("getComputedStyle(document.body).color") == "rgb(42, 37, 33)"


def path_of(y):
    html = r.line_chart("", X, Y, [r.Line("", np.arange(len(y)), y)]).html
    return re.search(r'<path d="([^"]*)" class="line"', html)[1]


def test_a_gap_breaks_the_line():
    assert path_of([0, 1, np.nan, 1, np.inf, 0]).count("M") == 3


@pytest.mark.parametrize("y", [[], [np.nan], [5], [5, 5], [0, 0], [1e12, 1e12], [-1e-9, 1e-9]])
def test_empty_and_flat_series_are_drawn(y):
    assert "nan" not in path_of(y)


def test_a_long_series_is_thinned_but_keeps_its_spike():
    y = np.zeros(200_000)
    y[123_457] = 1
    path = path_of(y)
    assert len(path) < 40_000
    assert "617.3 0.0" in path


@pytest.mark.parametrize("hours", [0.1, 5, 30, 200, 2000, 9000, 90_000])
def test_time_ticks_are_round_in_local_time_across_a_clock_change(hours):
    zone = ZoneInfo("Europe/Brussels")
    start = datetime(2025, 3, 29, 23, 7, tzinfo=zone).timestamp()
    ticks = Scale(r.Axis("", zone=zone), start, start + 3600 * hours).ticks()
    assert 1 <= len(ticks) <= 7
    assert all(label == f"{datetime.fromtimestamp(at, zone):%H:%M}" for at, label in ticks if ":" in label)


@pytest.mark.parametrize("reverse", [False, True])
def test_a_heat_map_places_an_uneven_grid_by_position(reverse):
    y = np.array([0, 0.1, 10])
    html = r.heat_map("", X, r.Axis("", reverse=reverse), [0, 1], y, np.column_stack([y, y]), unit="").html
    png = base64.b64decode(re.search(r'base64,([^"]*)', html)[1])
    column = np.frombuffer(zlib.decompress(png[png.index(b"IDAT") + 4 :]), np.uint8).reshape(600, -1)[:, 1]
    assert list(column if reverse else column[::-1]) == list(np.arange(600) // 30)


def test_a_heat_map_refuses_a_transposed_field():
    with pytest.raises(ValueError, match="rows"):
        r.heat_map("", X, Y, [0, 1, 2], [0, 1], np.zeros((3, 2)), unit="")
