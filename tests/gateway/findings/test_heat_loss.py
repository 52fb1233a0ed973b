"""A rise in heat loss and missing insulation, in the built-in house."""

import sqlite3

import pytest

from gateway.faulty_home import DEMO, LOOP_CODES, diagnose, record, without
from ondol_gateway.findings import watch as watching
from ondol_gateway.findings.watch import Watch
from ondol_gateway.site import parse_site
from ondol_gateway.store.schema import MIGRATIONS
from ondol_hil.house import Occupants

CODES = {"heat_loss_rise", "floor_loss_high"}
LEAK, REPAIR = 9 * 24, 16 * 24  # hours
THREE_ROOMS = DEMO[: DEMO.index("[zones.bedroom]")]


@pytest.fixture(scope="module")
def leaky():
    """The living room leaks for a week. Meanwhile the kitchen is aired twice, and the office's loop is throttled."""
    events = {
        LEAK: lambda house: house.air_change("living", 0.7),
        REPAIR: lambda house: house.air_change("living", 0),
        LEAK + 1: lambda house: house.throttle("office", 0.25),
    }
    for hour in (LEAK + 8, LEAK + 32):
        events[hour] = lambda house: house.air_change("kitchen", 8)
        events[hour + 2] = lambda house: house.air_change("kitchen", 0)
    return record(REPAIR + 72, events, text=THREE_ROOMS)


def named(watch):
    return [verdict for verdict in watch.verdicts() if verdict.message and verdict.rule.code in CODES]


@pytest.mark.parametrize("missing", [(), ("floor", "flow")])
def test_a_leak_alone_is_named_and_clears_when_repaired(leaky, missing):
    site, rows = leaky
    [(code, zone, raised, cleared)], _ = diagnose(site, without(rows, *missing), CODES)
    assert (code, zone) == ("heat_loss_rise", "living")
    assert LEAK < raised < LEAK + 120
    assert REPAIR < cleared <= REPAIR + 72


def test_the_waste_is_about_what_the_leak_lets_out(leaky):
    site, rows = leaky
    _, watch = diagnose(site, rows[: REPAIR * 12], CODES)
    lately = rows[(REPAIR - 72) * 12 : REPAIR * 12]
    kelvin = sum(row.zones[0].air - row.outdoor for row in lately) / len(lately)
    [verdict] = named(watch)
    assert verdict.waste_w == pytest.approx(0.34 * 0.7 * 34 * 2.5 * kelvin, rel=0.35)
    assert watch.suspect_spans("living") == []  # the controller's model may adapt


def test_the_reference_outlives_the_history_that_a_restart_replays(leaky, monkeypatch):
    site, rows = leaky
    db = sqlite3.connect(":memory:")
    db.executescript("".join(MIGRATIONS))

    def run(watch, hours, until, later_s=0):
        stored = [row._replace(time=row.time + later_s) for row in rows[hours * 12 : until * 12]]
        monkeypatch.setattr(watching, "stored_rows", lambda *_: stored)
        monkeypatch.setattr(watching.history, "newest_sample", lambda _: until)
        watch.catch_up(db)
        return [verdict.zone for verdict in named(watch)]

    assert run(Watch(site), 0, REPAIR - 24) == ["living"]
    restarted, weeks = Watch(site), 42 * 86400
    assert run(restarted, LEAK + 12, REPAIR, weeks) == ["living"]  # it has seen nothing but the leak
    rebuilt = parse_site(THREE_ROOMS.replace("design_heat_loss = 40", "design_heat_loss = 60"), "site.toml")
    assert run(Watch(rebuilt), REPAIR - 1, REPAIR, weeks) == []
    assert run(restarted, REPAIR, REPAIR + 72, weeks) == []
    db.close()


@pytest.fixture(scope="module")
def with_less_insulation():
    """The living room lies over an open carport with a fifth of its insulation, and the office has next to none."""
    text = THREE_ROOMS.replace('below = "ground"', 'below = "outdoors"', 1)
    return record(8 * 24, text=text, insulation={"living": 0.2, "office": 0.05})


@pytest.mark.parametrize(
    ("missing", "rooms"), [((), {"living", "office"}), (("flow",), {"living"}), (("flow", "return_"), {"living"})]
)
def test_missing_insulation_is_named_and_nothing_else(with_less_insulation, missing, rooms):
    site, rows = with_less_insulation
    found, watch = diagnose(site, without(rows, *missing), CODES | LOOP_CODES)
    assert {(code, cleared) for code, _, _, cleared in found} == {("floor_loss_high", None)}
    assert rooms <= {zone for _, zone, _, _ in found} <= {"living", "office"}
    assert all(verdict.waste_w > 50 for verdict in named(watch))


def test_a_quarter_of_the_insulation_under_a_slab_is_named_in_a_lived_in_home():
    household = Occupants(kitchen="kitchen", aired=("office",), doors=40, hot_water="diverts", air_step=0.1)
    site, rows = record(9 * 24, text=THREE_ROOMS, insulation={"living": 0.25}, household=household)
    assert [found[:2] for found in diagnose(site, rows, CODES | LOOP_CODES)[0]] == [["floor_loss_high", "living"]]
    # An air sensor that reads half a kelvin high in a sound room earns no more than a note, which says so.
    rows = [
        row._replace(zones=[row.zones[0], (z := row.zones[1])._replace(air=z.air + 0.5), row.zones[2]]) for row in rows
    ]
    verdicts = {verdict.zone: verdict for verdict in named(diagnose(site, rows, CODES)[1])}
    assert {zone: verdict.rule.severity for zone, verdict in verdicts.items()} == {
        "living": "warning",
        "kitchen": "info",
    }
    assert "would look the same" in verdicts["kitchen"].message


def test_insulation_that_is_missing_everywhere_is_a_warning_in_every_room():
    text = THREE_ROOMS.replace('below = "ground"', 'below = "crawl_space"')
    site, rows = record(7 * 24, text=text, insulation={"living": 0.2, "kitchen": 0.25, "office": 0.1})
    found = {verdict.zone: verdict.rule.severity for verdict in named(diagnose(site, rows, CODES)[1])}
    assert found == dict.fromkeys(site.zones, "warning")
