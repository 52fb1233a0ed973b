"""The fault bench holds on sound code, repeats, and notices each kind of defect that it claims to."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest
from msgspec.structs import replace
from typer.testing import CliRunner

import ondol_node
from ondol.main import app
from ondol_gateway.nodes.clock import SiteClock
from ondol_gateway.nodes.ingest import Ingest
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.store import samples
from ondol_gateway.store.reports import Sample
from ondol_hil import virtual_node
from ondol_hil.campaign.drawing import draw
from ondol_hil.campaign.running import run_campaign
from ondol_hil.faults import KINDS, kinds, parse_fault
from ondol_hil.faults.disturbed import Disturbed
from ondol_hil.faults.staging import FaultBench
from ondol_hil.interpreter import CPYTHON, find_interpreter
from ondol_hil.onboard.guards import GUARDS
from ondol_models.errors import InputError
from support import require

TRIAL = draw(2)
MINUTE = 60
STUCK_DEMAND = """from ondol_hil.onboard.board import BenchBoard as B
B.write = lambda board, output, on, write=B.write: write(board, output, {} if output == "demand" else on)"""


@pytest.fixture(scope="module")
def micropython():
    require("micropython")
    return find_interpreter()


def stage(faults, minutes, until_broken=False, trial=TRIAL, **options):
    with closing(trial.house()) as house, FaultBench(trial.site, house, faults, **options) as bench:
        while bench.steps < minutes and not (until_broken and bench.violations):
            bench.step()
        bench.finish()
    return bench


def broken(bench):
    return {violation.invariant for violation in bench.violations}


def span(start, end):
    return {"at": start * MINUTE, "until": end * MINUTE}


@pytest.mark.peers
def test_runs_hold_and_a_seed_replays_exactly(micropython):
    first, other, again = run_campaign([1, 4, 1], micropython, None, jobs=2)
    assert (first.violations, other.violations) == ([], [])
    assert first == again
    assert first.digest != other.digest
    assert first.struck["samples acknowledged"] > 100


@pytest.mark.parametrize("guard", [guard for guard in GUARDS if guard != "floor_witness"])
def test_each_guard_is_needed(micropython, guard):
    bench = stage(TRIAL.faults, 1440, until_broken=True, interpreter=micropython, disabled_guard=guard)
    assert bench.violations[0].invariant == {"air_cut_off": "air_limit"}.get(guard, guard)


def test_the_true_surface_is_judged_while_a_probe_lies_and_the_gateway_is_away(micropython):
    faults = [
        kinds.Setpoint(at=0, zone="bath", value=30.0),
        kinds.SensorLie(at=600, lie="offset", sensor="floor", zone="bath", size=-8),
        kinds.BrokerLoss(at=600),
    ]
    [violation] = stage(faults, 480, True, interpreter=micropython, disabled_guard="floor_witness").violations
    assert violation.invariant == "floor_limit"
    assert broken(stage(faults, violation.at // MINUTE + 60, interpreter=micropython)) == set()


def test_a_programme_is_held_to_its_own_floor_limit(micropython):
    faults = [
        kinds.Screed(at=60, zone="bath", supply=54, max_floor=29),
        kinds.HotSupply(at=60, temperature=54),
    ]
    assert broken(stage(faults, 330, interpreter=micropython)) == set()
    [violation] = stage(faults, 330, True, interpreter=micropython, disabled_guard="floor_limit").violations
    assert violation.message.endswith("with a limit of 29")


@pytest.mark.parametrize("outage", [kinds.BrokerLoss(at=300), kinds.SilentBroker(at=300, node="up"), None])
def test_a_programme_pumps_no_hot_water_into_the_closing_valves_of_another_node(micropython, outage):
    trial = draw(172)
    assert len(trial.site.node_zones()) == 2
    faults = [
        kinds.Setpoint(at=0, zone="living", value=30.0),
        kinds.Screed(at=0, zone="bath", supply=trial.site.source.max_supply),
        kinds.HotSupply(at=20 * MINUTE, temperature=54),
        *filter(None, [outage]),
    ]
    assert stage(faults, 60, trial=trial, interpreter=micropython).violations == []


@pytest.mark.peers
def test_seed_80_holds_where_a_programme_warms_a_room_whose_only_sensor_is_frozen(micropython):
    [outcome] = run_campaign([80], micropython, None, jobs=1)
    assert outcome.violations == []


@pytest.mark.peers
def test_seed_172_holds_where_a_programme_once_ran_into_another_nodes_room(micropython):
    [outcome] = run_campaign([172], micropython, None, jobs=1)
    assert outcome.violations == []


@pytest.mark.peers
def test_a_failure_has_status_1_and_names_its_replay():
    result = CliRunner().invoke(app, ["hil", "campaign", "--seed", "7", "--jobs=1", "--disable-guard=pump_interlock"])
    assert result.exit_code == 1
    assert "replay: ondol hil campaign --seed 7 --runs 1 --disable-guard pump_interlock" in result.output
    assert "0 of 1 runs held" in result.output


@pytest.mark.parametrize("on_cpython", [False, True], ids=["micropython", "cpython"])
def test_kills_and_cuts_catch_their_moment_and_lose_nothing(micropython, on_cpython):
    faults = [
        kinds.GatewayKill(**span(5, 20), point="before_commit"),
        kinds.GatewayKill(**span(25, 40), point="before_ack"),
        kinds.Setpoint(**span(45, 60), zone="bath", value=25.0),
        kinds.PowerCut(**span(45, 55), mid_write=3),
        kinds.FlashFull(**span(58, 70)),
        kinds.BadMessages(**span(60, 80)),
        kinds.TickWrap(at=70 * MINUTE),
        kinds.SilentBroker(**span(80, 110)),
    ]
    bench = stage(faults, 175, interpreter=CPYTHON if on_cpython else micropython)
    assert bench.violations == []
    for moment in ("gateway kills before commit", "gateway kills before ack", "power cuts in mid-write"):
        assert bench.struck[moment] == 1
    assert bench.struck["bad messages"] >= 40


def test_an_ack_for_a_sample_that_a_full_disk_refused_is_noticed(monkeypatch, micropython):
    faults = [kinds.GatewayDiskFull(**span(10, 30))]
    assert broken(stage(faults, 95, interpreter=micropython)) == set()
    keep = Ingest._keep

    def acknowledge_first(self, node, heard, now):
        node.acknowledge([message for message, _ in heard if isinstance(message, Sample)])
        return keep(self, node, heard, now)

    monkeypatch.setattr(Ingest, "_keep", acknowledge_first)  # the forked gateway inherits it
    assert broken(stage(faults, 95, interpreter=micropython)) == {"sample_lost", "history_gap"}


def test_a_stale_clock_misplaces_nothing_unless_it_is_believed(monkeypatch, micropython):
    faults = [kinds.StaleClock(**span(15, 40))]
    bench = stage(faults, 50, interpreter=micropython)
    assert (bench.violations, bench.struck["samples acknowledged"] >= 9) == ([], True)
    update = SiteClock.update

    def believe(clock, node_times):
        clock._correction_s, clock._confirmed = 0, True
        return update(clock, node_times)

    monkeypatch.setattr(SiteClock, "update", believe)
    assert broken(stage(faults, 50, interpreter=micropython)) == {"sample_misplaced"}


def test_a_hot_supply_is_reported_from_a_damaged_database_and_silence_is_noticed(monkeypatch, micropython):
    faults = [
        kinds.Setpoint(at=0, zone="living", value=30.0),
        kinds.DamagedPage(**span(10, 80)),
        kinds.HotSupply(**span(40, 80), temperature=70),
    ]
    bench = stage(faults, 145, interpreter=micropython)
    assert (bench.violations, bench.struck["minutes of alarm during disk trouble"] > 20) == ([], True)
    monkeypatch.setattr(NodeSession, "show", lambda *_: None)
    assert broken(stage(faults, 80, interpreter=micropython)) == {"alarm_reported"}


def test_a_repeat_that_is_stored_again_is_noticed(monkeypatch, micropython):
    add = samples.add_samples

    def add_anyway(db, node, placed):
        for each in placed:
            if not add(db, node, [each]):
                add(db, node, [each._replace(sample=replace(each.sample, seq=10**6 + each.sample.seq))])

    monkeypatch.setattr(samples, "add_samples", add_anyway)
    faults = [kinds.GatewayKill(**span(5, 20), point="before_ack")]
    assert broken(stage(faults, 30, interpreter=micropython)) == {"sample_twice"}


@pytest.mark.parametrize(
    ("defect", "fault", "invariant"),
    [
        ("from ondol_node import clock; clock._TICKS_MASK = -1", kinds.TickWrap(at=600), "control_step"),
        (
            "from ondol_node.flash import Flash; Flash.save = lambda *_: None",
            kinds.PowerCut(**span(5, 10)),
            "settings_kept",
        ),
        (STUCK_DEMAND.format(True), kinds.HotSupply(at=600), "demand"),
        (STUCK_DEMAND.format(False), kinds.Setpoint(at=0, zone="living", value=30.0), "demand"),
    ],
)
def test_a_defect_in_the_firmware_is_noticed(monkeypatch, tmp_path, micropython, defect, fault, invariant):
    firmware = Path(shutil.copytree(Path(ondol_node.__file__).parent, tmp_path / "ondol_node"))
    with (firmware / "node.py").open("a") as file:
        file.write(f"\n{defect}\n")
    monkeypatch.setattr(virtual_node.ondol_node, "__file__", str(firmware / "__init__.py"))
    assert invariant in broken(stage([fault, kinds.BrokerLoss(at=120)], 45, interpreter=micropython))


def test_house_faults_begin_and_end():
    house = TRIAL.house()
    faults = [kinds.SwappedLoops(**span(0, 20), zone="bath", other="porch"), kinds.HotSupply(**span(10, 20))]
    plant, seen = Disturbed(house, faults), []
    for _ in range(40):
        plant.read()
        plant.command({"valves": {"bath": 1}, "pump": 1})
        seen.append(([name for name, room in house.truth().items() if room.flow], house.supply))
    assert seen[19] == (["porch"], 65)
    assert seen[39][0] == ["bath"]
    assert seen[20][1] <= TRIAL.site.source.design_supply


def test_the_seeds_draw_every_kind_but_those_of_the_plumbing_and_a_leak():
    drawn = {fault.kind for seed in range(40) for fault in draw(seed).faults}
    assert set(KINDS) - drawn == {"stuck_valve", "throttled_valve", "swapped_loops", "air_leak"}


def test_a_lie_is_told_only_while_it_holds():
    table = {"kind": "sensor_lie", "at": "2min", "until": "4min", "lie": "offset", "sensor": "air", "zone": "bath"}
    plant, seen = Disturbed(TRIAL.house(), [parse_fault(table | {"size": -6}, TRIAL.site, "here")]), []
    for _ in range(6):
        seen.append(plant.read()["zones"]["bath"]["air"])
        plant.command({"valves": {}, "pump": 0})
    assert [air - seen[0] for air in seen] == pytest.approx([0, 0, -6, -6, 0, 0], abs=0.3)


@pytest.mark.parametrize(
    ("lie", "cause"),
    [
        ({"lie": "white"}, "lie must be one of"),
        ({"lie": "offset"}, "needs its size"),
        ({"lie": "crossed"}, "needs both zone and other"),
        ({"lie": "crossed", "other": "bath"}, "must differ"),
        ({"lie": "fallen_off", "sensor": "return"}, "size must give"),
    ],
)
def test_a_lie_that_lacks_something_is_refused(lie, cause):
    with pytest.raises(InputError, match=f"^here: .*{cause}"):
        parse_fault({"kind": "sensor_lie", "at": "2h", "sensor": "air", "zone": "bath"} | lie, TRIAL.site, "here")


def test_a_fault_is_read_from_a_table():
    table = {"kind": "air_leak", "at": "1d 6h", "until": "1830min", "zone": "bath"}
    assert parse_fault(table, TRIAL.site, "here") == kinds.AirLeak(at=108_000, until=109_800, zone="bath")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"kind": ["flood"]}, "kind must be one of"),
        ({"at": 5}, "with its unit"),
        ({"until": "1h"}, "a minute after at"),
        ({"zone": "attic"}, "zone must be one of"),
        ({"sensor": "supply"}, "has no zone"),
        ({"value": float("nan")}, "must be a number"),
        ({"valeu": 85}, "has no 'valeu'"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(change, cause):
    table = {"kind": "sensor", "at": "2h", "sensor": "air", "zone": "bath"}
    with pytest.raises(InputError, match=f"^here: .*{cause}"):
        parse_fault(table | change, TRIAL.site, "here")
