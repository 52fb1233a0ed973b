"""Every query of every dashboard, on a real InfluxDB that two gateways filled."""

import json
import re
from contextlib import closing

import pytest

from gateway.fake_node import ROOM, SITE, START, Home
from influx_servers import influxd, influxql, mirror_now, mirrored
from ondol_dashboards.grafana.boards import dashboards
from ondol_gateway.mqtt.broker import EmbeddedBroker

AWKWARD = "<img src=x> a/$/ OR 'b', c=\"d\" (.*)\\"
BOARDS = dashboards("Europe/Brussels")
TARGETS = {
    f"{board['uid']}/{panel['title']}/{target['refId']}": (panel, target["query"])
    for board in BOARDS
    for panel in board["panels"]
    for target in panel["targets"]
}


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """The server's address and the time. One home has a calibration and an open finding; one has only just begun."""
    folder = tmp_path_factory.mktemp("grafana")
    with influxd(folder) as url, EmbeddedBroker() as broker:
        influxql(url, "CREATE DATABASE ondol")
        with closing(Home(folder / "other", broker.port, mirrored(url, SITE.replace("Test home", "Other")))) as other:
            mirror_now(other)
        text = mirrored(url, SITE.replace("zones.bath", f"zones.{json.dumps(AWKWARD)}"))
        with closing(Home(folder / "data", broker.port, text)) as home:
            home.join()
            home.run(56 * 60, zones={"living": ROOM})
            home.run(90, zones={"living": ROOM | {"floor": None, "lost": ["floor"]}, AWKWARD: ROOM})
            assert mirror_now(home)["refused"] == 0
        yield url, home.now


def ask(filled, text, since=START, **chosen):
    """Fill in a query as Grafana does, and run it. A variable that is not chosen is All."""
    url, now = filled

    def regex_format(match):
        values = [re.sub(r"[\\^$*+?.()|\[\]{}/]", r"\\\g<0>", value) for value in chosen.get(match[1], [])]
        return ".*" if not values else values[0] if len(values) == 1 else f"({'|'.join(values)})"

    text = text.replace("$timeFilter", f"time >= {since}000ms and time <= {now}000ms").replace("$__interval", "10m")
    assert not re.search(r"\$(?!/|\{\w+:regex\})", text), "a variable that is not escaped"
    return influxql(url, re.sub(r"\$\{(\w+):regex\}", regex_format, text))


@pytest.mark.parametrize("name", TARGETS)
def test_every_column_of_every_panel_has_data(filled, name):
    panel, text = TARGETS[name]
    since = filled[1] - 60 * int(panel["timeFrom"].removesuffix("m")) if "timeFrom" in panel else START
    rows = ask(filled, text, since, site=["test-home"])
    assert rows
    assert [column for column in rows[0] if all(row[column] is None for row in rows)] == []


@pytest.mark.parametrize("board", BOARDS, ids=lambda board: board["uid"])
def test_variables_list_homes_and_rooms(filled, board):
    expected = {"site": {"test-home", "other"}, "zone": {"living", AWKWARD.replace("\\", "＼")}}
    variables = {each["name"]: each["query"] for each in board["templating"]["list"]}
    assert set(re.findall(r"\$\{(\w+):regex", json.dumps(board))) == set(variables)
    for name, text in variables.items():
        assert {row["value"] for row in ask(filled, text, site=["test-home"])} == expected[name]


def test_an_awkward_room_selects_only_itself(filled):
    room, (_, text) = AWKWARD.replace("\\", "＼"), TARGETS["ondol-homeowner/Rooms/A"]
    assert [row["zone"] for row in ask(filled, text, zone=[room])] == [room]
    assert len(ask(filled, text, zone=[room, "living"])) == 2


def test_homes_are_kept_apart_and_the_fleet_lists_both(filled):
    for name, (_, text) in TARGETS.items():
        assert ask(filled, text, site=["nowhere"]) == [], name
    homes = ask(filled, TARGETS["ondol-fleet/Homes/A"][1])
    assert {row["Name"] for row in homes} == {"Other", "Test home"}
    levels = ask(filled, TARGETS["ondol-fleet/State/A"][1])
    assert {(row["site"], row["last"] > 0) for row in levels} == {("other", False), ("test-home", True)}


def test_heat_is_summed_by_local_day(filled):
    days = ask(filled, TARGETS["ondol-homeowner/Heat per day/A"][1], zone=["living"])
    assert days[1]["time"] == START + 23 * 3600
    assert days[1]["sum"] == pytest.approx(25 * 36 * 24 / 1000)
