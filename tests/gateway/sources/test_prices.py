import json
import time
from datetime import datetime

import numpy as np
import pytest
from paho.mqtt import publish

from gateway.fake_node import SITE, START, settle_sources
from ondol_gateway.integrations.sources.price_file import read_prices
from ondol_gateway.integrations.sources.price_topic import read_message
from ondol_gateway.site import load_site, parse_site
from ondol_models.errors import InputError

HOUR, DAY = 3600, 86400
TABLE = 'price = 0.3\nperiods = [{ from = "22:00", to = "06:30", days = ["sat"], price = -0.1 }]'
TWO_HOURS = {START // 900 + quarter: 0.25 if quarter < 4 else -0.012 for quarter in range(8)}
ONE, TWO, THREE = (f"2025-01-06T0{hour}:00:00+01:00" for hour in (1, 2, 3))


def text(prices):
    return f"{SITE}\n[prices]\n{prices}\n"


@pytest.mark.parametrize(("evening", "whole_hours"), [("03-22", 8), ("03-29", 7), ("10-25", 9)])
def test_a_table_follows_the_local_clock(home, evening, whole_hours):
    home.restart(text(TABLE))
    offset = "+02:00" if evening == "10-25" else "+01:00"
    now = int(datetime.fromisoformat(f"2025-{evening}T21:10{offset}").timestamp())
    expected = [0.3, *[-0.1] * whole_hours, 0.1, *[0.3] * (46 - whole_hours)]
    assert home.gateway.prices.hourly(now, 48) == pytest.approx(expected)


def test_the_plant_wins_over_the_table_and_a_short_list_repeats_the_day_before(home):
    home.restart(text("price = 0.3"))
    home.gateway.set_weather(START, None, {"start": START, "step": HOUR, "price": list(range(30))})
    assert home.gateway.prices.hourly(START + 6 * HOUR, 60).tolist() == ([*range(6, 30)] * 3)[:60]
    assert home.gateway.prices.hourly(START + 30 * HOUR, 2).tolist() == [0.3, 0.3]


def test_the_past_keeps_its_price_when_the_table_changes(home):
    home.restart(text("price = 0.3"))
    home.process()
    home.restart(text("price = 0.5"))
    assert home.gateway.prices.at([START + 60, START + HOUR]).tolist() == [0.3, 0.5]
    home.restart(text('currency = "gbp"'))
    assert np.isnan(home.gateway.prices.at([START + 60])).all()
    assert home.gateway.prices.hourly(START, 4) is None


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (f"time,price\n{ONE},0.25\n{TWO},-0.012\n", ""),
        (f"start,end,price_eur_mwh\n{TWO},{THREE},-12\n{ONE},{TWO},250\n", ""),
        ("Börse\r\nDatum;Uhrzeit;Preis (ct/kWh)\r\n06.01.2025;01:00;25,0\r\n06.01.2025;02:00;-1,2\r\n", ""),
        ("time,price\n01/06/2025 01:00,€0.25\n01/06/2025 02:00,-€0.012\n", 'date_order = "mdy"'),
        (f"time,price\n{ONE},0.25\n{TWO},($0.012)\n", ""),
        (f"time,price\n{ONE},0.25 EUR\n{TWO},0.012-\n", ""),
        (f"time,NO1,NO2\n{START},1,250\n{START + HOUR},2,-12\n", 'column = "no2"\nunit = "MWh"'),
        (f"time,price\n{ONE},0.1\n{TWO},-0.1096\n", "surcharge = 0.1\nvat = 25"),
    ],
)
def test_files(tmp_path, content, settings):
    (path := tmp_path / "p.csv").write_bytes(content.encode("cp1252"))
    assert read_prices(path, parse_site(text(f'file = "p.csv"\n{settings}')), START) == pytest.approx(TWO_HOURS)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"time,price\n{ONE},250\n{TWO},120\n", "prices.unit"),
        (f"time,NO1,NO2\n{ONE},1,2\n", "prices.column"),
        (f"time,price\n{ONE},0.1\n{ONE},0.2\n", "two prices"),
        ("time,price\n01/06/2025 01:00,0.2\n01/06/2025 02:00,0.1\n", "prices.date_order"),
        ("time,price\n01:00,0.2\n02:00,0.1\n", "no dates"),
        ("date,hour,price\n" + "".join(f"2025-01-06,{hour + 1},0.2\n" for hour in range(24)), "numbered 1 to 24"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, content, cause):
    (path := tmp_path / "p.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_prices(path, parse_site(text('file = "p.csv"')), START)


def test_a_file_is_read_again_survives_damage_and_a_restart_and_goes_stale(home, tmp_path):
    (tmp_path / "site.toml").write_text(text('file = "p.csv"'))
    path = tmp_path / "p.csv"
    assert load_site(tmp_path / "site.toml").prices.file == str(path)
    for content, price, state in (
        (f"time,price\n{ONE},0.2\n", 0.2, "ok"),
        (f"time,price\n{ONE},0.35\n", 0.35, "ok"),
        ("\0", 0.35, "failing"),
        ("", 0.35, "failing"),
    ):
        path.write_text(content)
        if not content or not home.gateway.feeds:
            home.restart(text(f"file = '{path}'"))
            home.gateway.open_sources()
        home.now += 60
        settle_sources(home)
        assert home.gateway.prices.hourly(home.now, 3) == pytest.approx([price] * 3)
        assert home.gateway.feeds[0].status()["state"] == state
    home.idle(90)
    assert home.gateway.prices.hourly(home.now, 3) is None
    assert "p.csv: the file is empty" in home.gateway.feeds[0].status()["problem"]


@pytest.mark.parametrize(
    "message",
    [
        {"today": [1, 2], "raw_today": [{"start": ONE, "end": TWO, "value": 0.25}, {"start": TWO, "value": -0.012}]},
        {"homes": [{"today": [{"startsAt": ONE, "total": 0.25, "tax": 1}, {"startsAt": TWO, "total": -0.012}]}]},
        [{"deliveryStart": start, "entryPerArea": {"BE": price}} for start, price in ((ONE, 0.25), (TWO, -0.012))],
        [[START * 1000, "0.25"], [(START + HOUR) * 1000, -0.012], [(START + 2 * HOUR) * 1000, None]],
        [{"time": "2025-01-06 01:00", "price": 0.25}, {"time": "2025-01-06 02:00", "price": -0.012}],
    ],
)
def test_lists_in_messages(message):
    assert read_message(json.dumps(message).encode(), parse_site(text('topic = "p"')), START) == TWO_HOURS


@pytest.mark.parametrize(
    "payload",
    [
        b"unavailable",
        b"NaN",
        b"1e999",
        b"true",
        b"250",
        b"\xff",
        b"[]",
        b"{}",
        b"[0.1, 0.2]",
        b'[["soon", 1]]',
        b'[{"hour": 1, "price": 1}]',
        b'[["2025-13-45", 1]]',
        b"[" * 100_000,
        b"1" * 200_000,
        b"9" * 5000,
    ],
    ids=lambda payload: repr(payload[:20]),
)
def test_nonsense_in_a_message_is_refused(payload):
    with pytest.raises(InputError, match="topic 'p'"):
        read_message(payload, parse_site(text('topic = "p"')), START)


@pytest.mark.parametrize("home", ["embedded", "mosquitto"], indirect=True)
def test_a_retained_number_holds_for_a_day(home):
    publish.single("power/price", "-0,05", qos=1, retain=True, hostname="127.0.0.1", port=home.port)
    home.restart(text('topic = "power/price"'))
    home.gateway.open_sources()
    deadline = time.monotonic() + 10
    while home.gateway.prices.hourly(home.now, 1) is None and time.monotonic() < deadline:
        settle_sources(home)
        time.sleep(0.01)
    home.idle(23 * 60)
    assert home.gateway.prices.at([START, home.now]).tolist() == [-0.05, -0.05]
    home.idle(120)
    assert home.gateway.prices.hourly(home.now, 1) is None
    assert home.gateway.feeds[0].status()["state"] == "stale"


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ('price = 1\ntopic = "p"', "one source"),
        ('topic = "p/#"', "wildcards"),
        ('price = 30\nunit = "cents"', "only to a file or a topic"),
        ('currency = "€"', "three-letter"),
        (TABLE.partition("\n")[2], "outside the periods"),
        ('[weather]\nservice = "open-meteo"\nurl = "api.example"', "weather.url"),
    ],
)
def test_site_file_faults(settings, cause):
    with pytest.raises(InputError, match=cause):
        parse_site(text(settings))
