"""Old samples go, and nothing that was worked out from them changes."""

import csv

import pytest

from gateway.fake_node import SITE, START
from gateway.test_energy import DAY, MIDNIGHT, hours, store
from ondol_gateway.site import parse_site
from ondol_gateway.store import retention
from ondol_gateway.store.backup import back_up
from ondol_gateway.store.history import first_time
from ondol_gateway.store.mirror import Cursor, save_cursor, target_of
from ondol_models.errors import InputError

PLAIN = SITE.replace("heat_pump", "district") + "[prices]\nprice = 0.3\n"
KEEP = PLAIN + "[history]\nkeep_days = 60\n"
INFLUX = '[influxdb]\nurl = "http://127.0.0.1:1"\nbucket = "home"\n'  # never opened
DAYS = 70
HORIZON = MIDNIGHT + 9 * DAY  # sixty days on record before the latest
GAP = MIDNIGHT + 5 * 3600
TIMES = [time for time in hours(MIDNIGHT, 24 * DAYS) if time != GAP]


@pytest.fixture
def home(home, monkeypatch):
    monkeypatch.setattr(retention, "STEP_SAMPLES", 50)
    monkeypatch.setattr(retention, "STEP_SEARCHED", 500)
    store(home, TIMES)
    home.now = START + DAYS * DAY
    return home


def run(home, text, pumps=45):
    home.restart(text)
    for keeper in home.gateway.models.values():
        keeper.calibrate_if_due = lambda now: None  # calibration is slow
    for _ in range(pumps):
        home.gateway.process(home.now)


def oldest(home):
    [(sample, reading)] = home.query("SELECT min(time), (SELECT min(time) FROM readings) FROM samples")
    assert sample == reading
    return sample


def totals(home):
    return home.query("SELECT * FROM hours"), home.query("SELECT * FROM days")


def test_samples_go_only_on_request_and_the_totals_outlive_every_rebuild(home):
    run(home, PLAIN)
    before = totals(home)
    assert oldest(home) == TIMES[0]
    run(home, KEEP, pumps=1)
    assert oldest(home) == TIMES[50]
    run(home, KEEP.replace("area = 36", "area = 72"), pumps=1)  # with old samples left, and itself cut short
    run(home, KEEP)
    assert (oldest(home), totals(home)) == (HORIZON + 3600, before)
    run(home, KEEP.replace("area = 36", "area = 72").replace("Europe/Brussels", "America/Chicago"))
    heat = "SELECT total(estimated) / 3.6e6 FROM days JOIN zones ON id = zone WHERE name = 'living'"
    assert home.query(heat) == [(pytest.approx(0.9 * (9 * 24 - 1) + 1.8 * 61 * 24),)]


def test_a_repeat_is_not_counted_twice_but_a_late_sample_counts(home):
    run(home, KEEP)
    before = totals(home)
    store(home, TIMES[: 9 * 24 - 1])
    run(home, KEEP)
    assert totals(home) == before
    for text in (KEEP.replace("area = 10", "area = 11"), KEEP):
        store(home, [GAP])
        run(home, text)
        assert home.query(f"SELECT seconds FROM days WHERE start = {MIDNIGHT}") == [(DAY,), (DAY,)]
        home.sample()  # so that the late one is not the newest, and goes too
        run(home, text)
        assert oldest(home) > GAP


def test_history_energy_and_export_answer_from_the_totals(home, request):
    run(home, KEEP)
    assert oldest(home) > HORIZON
    web = request.getfixturevalue("web")
    day = {"zone": "living", "start": MIDNIGHT + DAY, "end": MIDNIGHT + 2 * DAY}
    assert web.get("/history", params=day).json()["heat"] == [900] * 24
    energy = web.get("/energy?days=1&last=2025-01-07").json()
    assert (energy["first"], energy["zones"][0]["heat"]) == ("2025-01-06", [21.6])
    rows = list(csv.DictReader(web.get("/export.csv?zone=living").text.splitlines()))
    assert len(rows) == len({row["time"] for row in rows}) == len(TIMES)
    assert {(float(row["air"]), float(row["heat"])) for row in rows} == {(21, 900)}
    assert first_time(home.gateway.home.database.writer, "living") == TIMES[0]


def test_a_pruned_store_can_be_backed_up(home, tmp_path):
    run(home, KEEP)
    assert oldest(home) > HORIZON
    (tmp_path / "site.toml").write_text(KEEP)
    assert "ondol.sqlite" in back_up(tmp_path / "site.toml", home.folder, tmp_path / "home.zip")


def test_samples_wait_for_the_mirror_and_for_an_open_finding(home):
    run(home, KEEP + INFLUX)
    assert oldest(home) == TIMES[0]
    db, site = home.gateway.home.database.writer, home.gateway.home.site
    save_cursor(db, target_of(site, site.influxdb), Cursor(sample=30))
    run(home, KEEP + INFLUX)
    assert oldest(home) == TIMES[30]
    with home.gateway.home.database.writer as db:
        db.execute(
            "INSERT INTO findings (code, zone, raised, stated, severity, message, evidence, clear_after)"
            " VALUES ('no_flow', 'living', ?1, ?1, 'warning', '', ?2, 99999999)",
            (MIDNIGHT + 7 * DAY, f'{{"since": {MIDNIGHT + 7 * DAY}, "zones": ["living"], "roles": ["air"]}}'),
        )
    run(home, KEEP)
    assert TIMES[30] < oldest(home) < MIDNIGHT + 4 * DAY


def test_a_clock_that_leaps_ahead_costs_no_more_than_the_days_it_records(home):
    home.now += 3650 * DAY
    store(home, [home.now])
    run(home, KEEP)
    assert HORIZON < oldest(home) <= HORIZON + DAY + 3600


@pytest.mark.parametrize("days", ["0", "59", "90.5", '"90"'])
def test_too_short_a_retention_is_refused(days):
    with pytest.raises(InputError, match="keep_days"):
        parse_site(f"{SITE}[history]\nkeep_days = {days}\n")
