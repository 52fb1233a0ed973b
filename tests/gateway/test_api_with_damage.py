"""What the HTTP API answers when pages of the database are really damaged."""

import httpx
import pytest

from web_servers import client, pages_of

LIVE = ("/", "/healthz", "/api/health", "/api/site", "/api/zones", "/api/zones/schedule", "/api/nodes", "/api/sensors")
LIVE += ("/api/sources", "/api/notifications", "/api/commissioning", "/api/me", "/api/findings", "/api/handover")
STORED = ("/api/history", "/api/energy", "/api/export.csv", "/api/models", "/api/floor", "/api/forecast", "/api/checks")


def overwrite(home, pages):
    """Fill these pages of the running gateway's file with rubbish, and have it forget its own copy of them."""
    database = home.gateway.home.database
    database.writer.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    [(size,)] = home.query("PRAGMA page_size")
    with database.path.open("r+b") as file:
        for page in pages:
            file.seek((page - 1) * size)
            file.write(b"\xa5" * size)
    database.writer.execute("PRAGMA shrink_memory")


def damage_every_table(home):
    overwrite(home, [page for (page,) in home.query("SELECT rootpage FROM sqlite_master WHERE rootpage")])


@pytest.fixture
def web(home):
    home.join()
    home.run(30)
    with pages_of(home.gateway) as address, client(address, params={"zone": "living"}) as web:
        yield web


def test_live_routes_answer_and_the_others_name_the_cause(home, web, caplog):
    before = {path: web.get(path).json() for path in ("/api/zones", "/api/nodes")}
    damage_every_table(home)

    assert {path: web.get(path).status_code for path in LIVE} == dict.fromkeys(LIVE, 200)
    assert {path: web.get(path).json() for path in before} == before
    living = web.get("/api/sensors").json()["zones"][0]
    assert (living["air"], living["rejected"]) == ({"state": "ok", "value": 21.0}, None)

    answers = [web.get(path) for path in STORED]
    answers.append(web.put("/api/zones/setpoint", json={"zone": "living", "setpoint": 23}))
    answers.append(web.post("/api/commissioning/pressure/skip", json={"reason": "done by the builder"}))
    for answer in answers:
        assert (answer.status_code, "malformed" in answer.text) == (503, True), answer.url
    assert web.get("/api/zones").json() == before["/api/zones"]
    assert not [record for record in caplog.records if record.exc_info]


def test_an_export_that_meets_damage_midway_fails_and_is_not_cut_short_in_silence(home, web, caplog):
    home.run(600)
    home.now += 5 * 86400
    home.run(600)
    home.gateway.update_totals()
    assert len(web.get("/api/export.csv").text.splitlines()) == 1 + home.seq
    overwrite(home, home.query("SELECT max(pageno) FROM dbstat WHERE name = 'samples' AND pagetype = 'leaf'")[0])

    with pytest.raises(httpx.RemoteProtocolError, match="incomplete"):
        web.get("/api/export.csv")
    assert "malformed" in caplog.text
    assert not [record for record in caplog.records if record.exc_info]
