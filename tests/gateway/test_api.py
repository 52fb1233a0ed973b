from gateway.fake_node import START, report


def test_zones_go_from_unknown_to_live_to_stale(home, web):
    def living(*fields):
        return [web.get("/zones").json()[0][field] for field in fields]

    assert living("name", "air", "setpoint", "stale", "pending") == ["living", None, 21, True, True]
    assert web.get("/site").json()["unheard"] == ["living", "bath"]
    home.join()
    home.sample()
    home.send("live", report(home.now, {"air": 20.5, "reason": "heating"}))
    home.send("sample", report(home.now - 300, {"air": 3.0}, seq=9))
    assert living("air", "heat", "reason", "updated", "stale", "pending") == [20.5, 900, "heating", home.now, 0, 0]
    assert web.get("/nodes").json()[0]["online"]
    home.idle(20)
    assert living("air", "stale") == [20.5, True]
    assert [finding["code"] for finding in web.get("/findings").json()] == ["node_offline"]
    home.sample()
    assert web.get("/findings").json() == []
    assert web.get("/findings?cleared=true").json()[0]["cleared"] == home.now
    site = {"name": "Test home", "timezone": "Europe/Brussels", "now": home.now, "problems": []}
    site |= {"degraded": [], "credits": [], "currency": "EUR", "unheard": []}
    assert web.get("/site").json() == site


def test_findings_can_be_bounded_and_paged(home, web):
    def numbers(**query):
        return [finding["id"] for finding in web.get("/findings", params=query).json()]

    home.join()
    for _ in range(3):
        home.sample()
        home.now += 2 * 86400  # or it would be one finding that returns
        home.sample()
        home.idle(20)
    first, second, third = web.get("/findings?cleared=true").json()
    assert numbers() == numbers(start=home.now + 1) == [third["id"]]
    assert numbers(cleared=True, start=first["cleared"] + 1, end=third["raised"] - 1) == [second["id"]]
    assert numbers(cleared=True, start=first["cleared"], end=second["raised"]) == [first["id"], second["id"]]
    assert numbers(cleared=True, limit=2) + numbers(cleared=True, limit=2, offset=2) == numbers(cleared=True)
    assert numbers(cleared=True, offset=1) == [second["id"], third["id"]]
    for query in ("limit=0", "offset=-1", "start=nan", "start=2&end=1"):
        assert web.get(f"/findings?{query}").status_code == 422


def test_a_setpoint_is_pending_until_the_node_has_it(home, web):
    home.join()
    own_page = {"Origin": f"http://127.0.0.1:{web.base_url.port}"}
    answer = web.put("/zones/setpoint", json={"zone": "bath", "setpoint": 23.5}, headers=own_page).json()
    assert (answer["day_setpoint"], answer["pending"]) == (23.5, True)
    assert home.accept(home.process()) == ["zone/bath"]
    assert home.bodies["zone/bath"]["setpoint"] == 23.5
    assert not web.get("/zones").json()[1]["pending"]


def test_a_refused_write_says_why_and_changes_nothing(home, web):
    good = '{"zone": "bath", "setpoint": 25}'
    refusals = [
        *((good.replace("25", value), {}, 422) for value in ("4.9", "31", "NaN", "1e999", '"25"', "true", "null")),
        ("{", {}, 422),
        (good.replace("bath", "attic"), {}, 404),
        (good, {"Content-Type": "text/plain"}, 415),
        (good, {"Origin": "http://elsewhere.example"}, 403),
        (good, {"Origin": "http://127.0.0.1:1"}, 403),
        (good, {"Origin": "null"}, 403),
        (good, {"Host": "127.0.0.1.elsewhere.example"}, 403),
        (good + " " * 70_000, {}, 413),
    ]
    for body, headers, status in refusals:
        answer = web.put("/zones/setpoint", content=body, headers={"Content-Type": "application/json", **headers})
        assert (answer.status_code, type(answer.json()["detail"])) == (status, str), (body[:50], headers)
    assert home.gateway.household.zone_document("bath")["setpoint"] == 22
    assert web.get("/zones", headers={"Host": "elsewhere.example"}).status_code == 403


def test_history_is_thinned_by_averaging(home, web):
    home.join()
    home.run(30, {"air": 20.0, "floor": None})
    home.run(30, {"air": 22.0, "floor": None})
    whole = web.get("/history?zone=living").json()
    assert whole["time"] == list(range(START + 300, START + 3601, 300))
    assert (whole["heat"], whole["floor"]) == ([900] * 12, [None] * 12)
    thinned = web.get(f"/history?zone=living&start={START + 1}&end={START + 3600}&points=3").json()
    assert thinned["air"] == [20, 21, 22]
    for query, status in [("attic", 404), ("bath&points=0", 422), ("bath&start=9&end=1", 422), ("bath&end=nan", 422)]:
        assert web.get(f"/history?zone={query}").status_code == status


def test_a_shut_valve_is_never_just_said_to_be_heating(home, web):
    home.join()
    for valve, reason, words in [
        (1, "cheap_heat", "storing heat while it is cheap"),
        (0, "cheap_heat", "storing heat while it is cheap, between two bursts"),
        (0, "heating", "heating, between two bursts"),
        (0, "warm_enough", "warm enough"),
    ]:
        home.run(5, {"valve": valve, "reason": reason})
        assert web.get("/zones").json()[0]["reason"] == words
