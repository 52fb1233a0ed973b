import pytest

from gateway.fake_node import SITE, START, kinds, report
from ondol_gateway.nodes.documents import DELIVERY_S, Document, DocumentSync
from ondol_node.documents.forecasts import read_weather


@pytest.mark.parametrize("home", ["embedded", "mosquitto"], indirect=True)
def test_a_new_node_gets_the_time_then_its_zones_then_settings_and_models(home):
    got = home.hello()
    assert kinds(got) == ["time", "put"]
    assert home.accept(got) == ["node", "zone/living", "zone/bath", "model/living", "model/bath"]
    assert home.join() == []
    del home.held["model/bath"]
    assert home.join() == ["model/bath"]


def test_a_document_is_repeated_until_answered_and_a_refused_one_is_only_shown(home):
    home.join()
    home.gateway.set_setpoint("bath", 24)
    [(_, put)] = home.process()
    assert home.process() == []
    assert put["expires"] == home.now + DELIVERY_S
    assert home.idle(1) == [("put", put | {"expires": home.now + DELIVERY_S})]
    home.send("receipt", {"key": "zone/bath", "rev": put["rev"], "error": "too warm"})
    assert home.idle(5) == []
    assert kinds(home.hello()) == ["time"]
    assert home.gateway.nodes["node1"].documents.refusals() == {"zone/bath": "too warm"}


def test_a_change_undone_before_its_receipt_is_undone_on_the_node(home):
    home.join()
    home.gateway.set_setpoint("bath", 24)
    home.process()
    home.gateway.set_setpoint("bath", 22)
    assert [put["body"]["setpoint"] for _, put in home.process()] == [22]


def test_a_document_too_large_for_a_node_is_shown_and_not_sent():
    sync = DocumentSync()
    sync.want("zone/a", Document.of({"pad": "x" * 4000}))
    assert list(sync.due(START)) == []
    assert "do not fit" in sync.refusals()["zone/a"]


def test_a_setpoint_survives_restarts_until_the_site_file_changes_it(home):
    home.gateway.set_setpoint("living", 19.5)
    for text, expected in [(SITE, 19.5), (SITE.replace("setpoint = 21", "setpoint = 20"), 20), (SITE, 21)]:
        home.restart(text)
        home.join()
        assert home.bodies["zone/living"]["setpoint"] == expected


def test_weather_goes_out_hourly_from_the_present_step_with_the_measured_sun(home):
    home.join()
    forecast = {"start": START - 3600, "step": 3600, "outdoor": list(range(60)), "solar": [50] * 72, "price": [1]}
    sent = []
    for minute in range(125):
        home.now = START + 60 * minute
        home.gateway.set_weather(home.now, 200.0, forecast)
        sent += home.accept(home.send("live", report(home.now)))
    assert sent == ["weather"] * 3
    weather = read_weather(home.bodies["weather"])
    assert (weather.start, weather.outdoor[0], len(weather.outdoor)) == (START + 7200, 3, 48)
    assert list(weather.solar[:2]) == [200, 50]


def test_measured_sun_reaches_the_node_although_the_forecast_is_nonsense(home):
    home.join()
    home.gateway.set_weather(home.now, float("nan"), {"start": "soon"})
    assert home.accept(home.sample()) == []
    home.gateway.set_weather(home.now, 80.0, None)
    assert home.accept(home.process()) == ["weather"]
    assert home.bodies["weather"] == {"start": START, "step": 3600, "outdoor": [2.0], "solar": [80], "diffuse": [80]}
