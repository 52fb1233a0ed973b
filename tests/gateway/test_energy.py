"""Energy, long histories and the export, against sums worked out by hand."""

import csv
import random

import numpy as np
import pytest
from msgspec import convert

from gateway.fake_node import SITE, START, report
from ondol_gateway.energy.figures import downward_flux
from ondol_gateway.energy.hours import metered_zones
from ondol_gateway.site import parse_site
from ondol_gateway.site.design import design_model
from ondol_gateway.store.reports import Sample
from ondol_gateway.store.samples import Placed, add_samples
from ondol_models.floor_model import WATER_HEAT

DAY = 86400
MIDNIGHT = START - 3600  # of 6 January 2025 in Brussels
PRICED = SITE + '[prices]\nprice = 0.3\nperiods = [{ from = "00:00", to = "06:00", price = 0.1 }]\n'
DISTRICT = PRICED.replace("heat_pump", "district")


def store(home, times, living=None, span=3600, **fields):
    """Samples that end at these times, by default with no flow meter: 900 W in the living room."""
    with home.gateway.home.lock, home.gateway.home.database.writer as db:
        for time in times:
            home.seq += 1
            body = report(time, living, **{"span": span, "flow": None, "seq": home.seq, **fields})
            add_samples(db, "node1", [Placed(convert({"v": 1, "boot": 7, **body}, Sample, strict=False), time, None)])


def hours(start, count):
    return [start + 3600 * (hour + 1) for hour in range(count)]


@pytest.fixture
def site(request):
    return getattr(request, "param", DISTRICT)


@pytest.fixture
def home(home, site):
    home.restart(site)
    return home


def living(web, last="2025-01-06", days=1):
    while (answer := web.get("/energy", params={"days": days, "last": last}).json())["behind"]:
        pass
    return answer["zones"][0]


def test_a_day_has_its_heat_and_the_price_of_each_hour(home, web):
    store(home, hours(MIDNIGHT, 24))
    room = living(web, "2025-01-07", 2)
    assert (room["heat"], room["metered"], room["covered"]) == ([21.6, None], [0, None], [1, 0])
    assert room["cost"] == [pytest.approx(0.9 * (6 * 0.1 + 18 * 0.3)), None]
    assert web.get("/energy?days=1&last=2025-01-06").json()["home"]["heat"] == [21.6 + 6]


@pytest.mark.parametrize("site", [PRICED], indirect=True)
def test_a_heat_pump_buys_less_than_it_gives(home, web):
    store(home, hours(MIDNIGHT, 24))
    assert living(web)["bought"] == [pytest.approx(21.6 / (0.45 * 310.15 / 39), abs=0.001)]


@pytest.mark.parametrize(
    ("site", "start", "last", "lengths"),
    [
        (DISTRICT, 1743202800, "2025-03-31", [24, 23, 24]),
        (DISTRICT, 1761343200, "2025-10-27", [24, 25, 24]),
        (DISTRICT.replace("Europe/Brussels", "Asia/Kathmandu"), START - 20700, "2025-01-08", [24, 24, 24]),
    ],
    indirect=["site"],
    ids=["spring", "autumn", "quarter-hour zone"],
)
def test_days_follow_the_local_clock(home, web, start, last, lengths):
    store(home, hours(start, sum(lengths)))
    room = living(web, last, 3)
    assert room["heat"] == pytest.approx([0.9 * length for length in lengths])
    assert room["covered"] == [1, 1, 1]


def test_late_thinned_and_repeated_samples_count_once_in_their_own_days(home, web):
    times = hours(MIDNIGHT, 18) + hours(MIDNIGHT + 30 * 3600, 18)
    random.Random(1).shuffle(times)
    for part in (times[:20], times[20:]):
        store(home, part)
        living(web)
    assert living(web, "2025-01-07", 2)["covered"] == [0.75, 0.75]
    for _ in range(2):
        store(home, [MIDNIGHT + 30 * 3600], {"heat": 50.0}, span=12 * 3600, merged=144, seq=1000)
        assert living(web, "2025-01-07", 2)["heat"] == pytest.approx([18 * 0.9 + 6 * 1.8] * 2)


def test_the_meter_is_shared_among_open_loops_and_only_where_it_can_be_believed(home, web):
    store(home, range(MIDNIGHT + 300, MIDNIGHT + 3601, 300), {"opening": 0.6}, span=300, flow=4.0)
    room, kwh = living(web), 4 * WATER_HEAT * 5 / 1000 * (0.6 * 36) / (0.6 * 36 + 0.3 * 10)
    assert (room["heat"], room["metered"]) == ([pytest.approx(kwh, abs=0.001)], [1])
    store(home, [MIDNIGHT + 7200], flow=4.0, merged=12)
    store(home, range(MIDNIGHT + 7500, MIDNIGHT + 14401, 300), {"return": None}, span=300, flow=4.0)
    room = living(web)
    assert (room["heat"], room["metered"]) == ([pytest.approx(kwh + 2.7, abs=0.001)], [0.25])
    split = SITE + '[nodes]\na.zones = ["living"]\nb.zones = ["bath"]\n'
    assert metered_zones(parse_site(split, "site.toml")) == set()


@pytest.mark.parametrize("site", [SITE.replace("heat_pump", "district")], indirect=True)
def test_prices_that_come_later_and_a_corrected_area_reach_the_past(home, web):
    store(home, hours(MIDNIGHT, 24))
    assert living(web)["unpriced"] == [21.6]
    home.gateway.prices.offer(dict.fromkeys(range(MIDNIGHT // 900, MIDNIGHT // 900 + 48), 0.5))
    home.process()
    assert [living(web)[key] for key in ("cost", "unpriced")] == [[5.4], [10.8]]
    home.now += DAY
    home.restart(DISTRICT)
    home.process()
    assert home.query("SELECT round(cost, 2), unpriced FROM days WHERE zone = 1") == [(5.4 + 3.24, 0)]
    home.restart(DISTRICT.replace("area = 36", "area = 72"))
    home.process()
    assert home.query("SELECT estimated / 3.6e6 FROM days WHERE zone = 1") == [(43.2,)]


def test_the_downward_loss_is_that_of_the_floors_network():
    model = design_model(parse_site(SITE, "site.toml"), "living")
    net = model.network()
    states = np.linalg.solve(net.conductance(), net.from_steady + 30 * np.eye(5)[0])
    _, links = model.floor.links()
    lost = links @ (states[:3] - (1 - model.below_outdoor_share) * model.below_temperature)
    assert downward_flux(model, 30, states[net.air], 0) == pytest.approx(lost, rel=0.03)


def test_the_heat_loss_is_the_slope_through_whole_days(home, web):
    model = home.gateway.models["living"].model
    for day in range(8):
        outdoor, heat = 10.0 - 2 * day, 0.0
        for _ in range(9):
            heat = (40 * (21 - outdoor) - 100) / 36 + float(downward_flux(model, heat, 21, outdoor))
        store(home, [MIDNIGHT + (day + 1) * DAY], {"heat": heat}, span=DAY, outdoor=outdoor)
    store(home, [MIDNIGHT + 9 * DAY], {"heat": 200.0})
    fit = living(web, "2025-01-14", 9)["heat_loss"]["fit"]
    assert (fit["slope"], fit["gains"], fit["days"]) == (pytest.approx(40, abs=0.3), pytest.approx(100, abs=5), 8)
    assert living(web, "2025-01-14", 5)["heat_loss"]["fit"] is None


def test_long_histories_come_from_the_totals(home, web):
    for day in range(3):
        store(home, hours(MIDNIGHT + day * DAY, 24), {"air": 18.0 + day, "floor": None})
    by_hour = web.get(f"/history?zone=living&start={MIDNIGHT}&end={MIDNIGHT + 20 * DAY}").json()
    assert by_hour["time"] == [time - 1800 for time in hours(MIDNIGHT, 72)]
    assert (by_hour["air"][23:25], by_hour["floor"][0], by_hour["heat"][0]) == ([18, 19], None, 900)
    by_day = web.get(f"/history?zone=living&start={MIDNIGHT}&end={MIDNIGHT + 500 * DAY}").json()
    assert (by_day["time"], by_day["air"]) == ([MIDNIGHT + DAY // 2 + DAY * day for day in range(3)], [18, 19, 20])


def test_the_export_holds_each_sample_of_its_range_once(home, web):
    times = hours(START, 24 * 9) + hours(START + 3000 * DAY, 2)
    store(home, times)
    rows = list(csv.DictReader(web.get("/export.csv").text.splitlines()))
    assert len({(row["time"], row["zone"]) for row in rows}) == len(rows) == 2 * len(times)
    part = web.get(f"/export.csv?zone=living&start={times[1]}&end={times[2]}").text.splitlines()
    assert [line[:27] for line in part[1:]] == [f"2025-01-06T0{hour}:00:00Z,living" for hour in (2, 3)]


def test_bad_ranges_are_refused(web):
    for query in ("energy?days=0", "energy?days=367", "energy?last=0001-01-01", "export.csv?start=9&end=1"):
        assert web.get(f"/{query}").status_code == 422
    assert web.get("/export.csv?zone=attic").status_code == 404
    assert web.get("/energy").json()["first"] is None
