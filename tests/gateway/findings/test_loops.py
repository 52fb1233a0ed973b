"""Faults of valves and loops in the built-in house, seen through each set of sensors."""

import io
from functools import cache

import pandas as pd
import pytest

from gateway.faulty_home import DEMO, JANUARY, LOOP_CODES, MARCH, diagnose, record, without
from ondol_gateway.findings.watch import Watch

BEGINS = 24
ALL, PROBES, RETURNS, FLOORS, METER = (), ("flow",), ("flow", "floor"), ("flow", "return_"), ("floor", "return_")
# code: the zone named, the hours allowed, the fault and its repair
FAULTS = {
    "no_flow": ("office", 12, lambda h: h.stick_valve("office", 0), lambda h: h.stick_valve("office", None)),
    "stuck_open": ("kitchen", 24, lambda h: h.stick_valve("kitchen", 1), lambda h: h.stick_valve("kitchen", None)),
    "low_flow": ("bathroom", 48, lambda h: h.throttle("bathroom", 0.25), lambda h: h.throttle("bathroom", 1)),
    "swapped_loops": ("living", 48, *[lambda h: h.swap_loops("living", "bedroom")] * 2),
}
REPAIRED = BEGINS + 52


@cache
def faulty(code):
    return record(REPAIRED + 40, {BEGINS: FAULTS[code][2], REPAIRED: FAULTS[code][3]})


@pytest.mark.parametrize(
    ("code", "missing"),
    [(code, missing) for code in FAULTS for missing in (ALL, PROBES, RETURNS)]
    + [("no_flow", FLOORS), ("stuck_open", FLOORS), ("no_flow", METER), ("stuck_open", METER), ("low_flow", METER)],
)
def test_a_fault_is_one_finding_in_time_that_clears_after_its_repair(code, missing):
    site, rows = faulty(code)
    zone, hours, *_ = FAULTS[code]
    if missing == FLOORS:  # a floor takes hours to show what a pipe shows in minutes
        hours *= 2
    [(named, where, raised, cleared)], watch = diagnose(site, without(rows, *missing))
    assert (named, where) == (code, zone)
    assert BEGINS < raised <= BEGINS + hours
    assert cleared > REPAIRED
    [span] = watch.suspect_spans(zone)
    assert span.start <= JANUARY + raised * 3600
    assert span.end == JANUARY + cleared * 3600


@pytest.mark.parametrize(("start", "cupboard"), [(JANUARY, 27.0), (MARCH, 20.0), (MARCH, 13.0)])
def test_a_healthy_home_has_no_fault_whatever_its_sensors_and_cupboard(monkeypatch, start, cupboard):
    monkeypatch.setattr("ondol_hil.house.zone.CUPBOARD", cupboard)
    site, rows = record(
        120, {50: lambda h: h.air_change("office", 6), 52: lambda h: h.air_change("office", 0)}, start=start
    )
    for missing in (ALL, PROBES, RETURNS, FLOORS, METER, ("flow", "floor", "return_")):
        found, watch = diagnose(site, without(rows, *missing))
        assert found == []
        assert {span.code for zone in site.zones for span in watch.suspect_spans(zone)} <= {"window_open"}


def test_opposite_faults_that_begin_apart_are_not_a_crossing():
    events = {12: lambda h: h.stick_valve("office", 0), 36: lambda h: h.stick_valve("kitchen", 1)}
    found, _ = diagnose(*record(72, events))
    assert [(code, zone, end) for code, zone, _, end in found] == [
        ("no_flow", "office", None),
        ("stuck_open", "kitchen", None),
    ]


def test_a_dead_pump_ends_as_one_finding_for_the_manifold():
    found, _ = diagnose(*record(48, {24: lambda h: [h.throttle(room.name, 0) for room in h.rooms]}))
    assert [(code, zone) for code, zone, _, cleared in found if cleared is None] == [("no_flow", None)]


def test_a_dead_pump_clears_although_it_never_again_runs_for_long():
    def flows(share):
        return lambda house: [house.throttle(room.name, share) for room in house.rooms]

    site, rows = record(60, {12: flows(0), 36: flows(1)})
    rows = [row._replace(pump=min(row.pump, 0.9)) if row.time > JANUARY + 36 * 3600 else row for row in rows]
    found, _ = diagnose(site, rows)
    [cleared] = [cleared for code, zone, _, cleared in found if (code, zone) == ("no_flow", None)]
    assert cleared > 36


def test_a_weak_supply_is_one_finding_and_no_fault_of_the_loops():
    site, rows = record(60, text=DEMO.replace("design_supply = 40", "design_supply = 27"))
    found, _ = diagnose(site, rows, {*LOOP_CODES, "supply_too_low"})
    assert {code for code, *_ in found} == {"supply_too_low"}
    assert [zone for _, zone, _, cleared in found if cleared is None] == [None]


@pytest.mark.parametrize("code", ["no_flow", "low_flow"])
def test_a_starved_room_is_not_also_blamed_on_the_supply(code):
    site, rows = faulty(code)
    found, _ = diagnose(site, rows[: REPAIRED * 12], {"supply_too_low"})
    assert FAULTS[code][0] not in [zone for _, zone, *_ in found]


def test_a_log_gives_the_same_finding_with_its_evidence():
    site, rows = faulty("no_flow")
    lines = ["time,zone,air,floor,return,setpoint,valve,supply"]
    for row in rows[: REPAIRED * 12]:
        for name, zone in zip(site.zones, row.zones, strict=True):
            lines.append(",".join(map(str, (row.time, name, *zone[:5], row.supply))))
    log = pd.read_csv(io.StringIO("\n".join(lines)), index_col="time")
    log.index = pd.to_datetime(log.index, unit="s", utc=True)
    watch = Watch(site)
    assert list(watch.replay(log)) == [row.time for row in rows[: REPAIRED * 12]]
    [verdict] = [verdict for verdict in watch.verdicts() if verdict.rule.code in LOOP_CODES and verdict.message]
    assert (verdict.rule.code, verdict.evidence.zones) == ("no_flow", ("office",))
    assert 0 < verdict.evidence.since - JANUARY - BEGINS * 3600 < 3 * 3600


@pytest.mark.parametrize(("opening", "code"), [(0, "no_flow"), (1, "stuck_open")])
def test_a_valve_that_seizes_beside_a_crossing_is_a_fault_of_its_own(opening, code):
    events = {12: lambda h: h.swap_loops("kitchen", "office"), 36: lambda h: h.stick_valve("living", opening)}
    found, _ = diagnose(*record(90, events))
    assert [(code, zone) for code, zone, *_ in found] == [("swapped_loops", "kitchen"), (code, "living")]
