"""Samples through RAM and flash: exact when there is room, and conserved when there is not."""

import json
from contextlib import closing

import pytest

from firmware.link_support import BOOT, NOON, ScriptedBroker, down, interpreter
from ondol_node import messages
from ondol_node.spool import segments as spool

TWELVE = [f"zone {number}" for number in range(12)]
FORMAT_1 = (
    "6f6e646f6c2073616d706c657320310a0a80b639ef105b37372c5b2261225d5d390099d190d3010000002c010000010000002c01000000"
    "0000001efbac0d008000801027020004d7079209008015093408c409e2049f010311e0496b00010039008a2cbbca020000002c01000001"
    "00000058020000000000001efbac0d008000801027020004d7079209008015093408c409e2049f010311e0496b000100"
)
FULL = "failing_flash(0, OSError(28, 'full'))"


@pytest.fixture(params=["micropython", "cpython"])
def ask(request, tmp_path):
    with interpreter(request.param, "48M") as evaluate:
        restart(evaluate, tmp_path, BOOT)
        yield evaluate


def restart(ask, folder, boot=BOOT + 1):
    ask("failing_flash(10**9, None)")
    ask(f"rig.new_outbox({str(folder)!r}, {boot})")


def fill(ask, count, names="['a']", faults="", first=1):
    ask(f"[rig.keep(report({names}, {faults}), 300 * n) for n in range({first}, {first + count})]")


def assert_no_gap_or_overlap(kept, count):
    assert [s["uptime"] - s["span"] for s in kept] == [0] + [s["uptime"] for s in kept[:-1]]
    assert kept[-1]["uptime"] == 300 * count


def offered(ask, now):
    return [sample["seq"] for sample in ask(f"[rig.outbox.take({now}) for _ in range(9)]") if sample]


def test_a_sample_comes_out_as_it_went_in(ask):
    ask(f"rig.outbox.add(report(['a', 'ü'], lost=['return']), 300, {NOON + 1})")
    added = {"boot": BOOT, "seq": 1, "merged": 1, "uptime": 300, "time": NOON + 1}
    assert ask("rig.drain()") == [ask("report(['a', 'ü'], lost=['return'])") | added]


@pytest.mark.parametrize("value", ["float('nan')", "float('inf')", "-400.0"])
def test_a_value_that_does_not_fit_is_null_not_wrong(ask, value):
    fill(ask, 1, faults=f"air={value}")
    assert ask("rig.drain()")[0]["zones"]["a"]["air"] is None


@pytest.mark.parametrize(("days", "longest_span"), [(2, 300), (7, 1800)])
def test_thinning_conserves_time_valve_time_and_faults(ask, tmp_path, days, longest_span):
    count = 288 * days
    fill(ask, count, TWELVE, "valve=n % 5 / 4, lost=['air'] if n == 61 else []")
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= spool.MOST_SEGMENTS * spool.SEGMENT_BYTES
    kept = ask("rig.drain()")
    zones = [sample["zones"]["zone 11"] for sample in kept]
    assert_no_gap_or_overlap(kept, count)
    assert all(s["span"] == 300 * s["merged"] <= longest_span and s["uptime"] == 300 * s["seq"] for s in kept)
    assert kept[-1]["seq"] == sum(zone["rejected"] for zone in zones) == count
    valve_seconds = sum(zone["valve"] * s["span"] for zone, s in zip(zones, kept, strict=True))
    assert valve_seconds == pytest.approx(sum(75 * (n % 5) for n in range(1, count + 1)), rel=1e-3)
    assert [zone["lost"] for zone in zones if zone["lost"]] == [["air"]]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("flash", ["None", FULL])
def test_a_sample_that_may_have_been_stored_is_never_merged(ask, flash):
    ask(flash)
    fill(ask, 3, TWELVE)
    sent = ask("[rig.outbox.take(0) for _ in range(2)]")
    ask("setattr(spool, 'MOST_SEGMENTS', 4)")
    fill(ask, 300, TWELVE)
    ask("rig.outbox.rewind()")
    assert ask("rig.drain()")[:2] == sent


def test_an_ack_covers_one_sent_sample_and_the_rest_repeat_with_backoff(ask):
    fill(ask, 6)
    assert offered(ask, 0) == [1, 2, 3, 4]
    ask("[rig.outbox.acknowledge(BOOT, seq, 0) for seq in (2, 2, 6, 99, None, 'x')]")
    ask("rig.outbox.acknowledge(BOOT + 1, 1, 0)")
    assert offered(ask, 0) == [5]
    repeats = {now: seqs for now in range(10, 2200, 10) if (seqs := offered(ask, now))}
    assert repeats == {now: [1, 3, 4, 5] for now in (30, 90, 210, 450, 930, 1530, 2130)}


def test_samples_keep_their_own_zones_when_the_zones_change(ask):
    fill(ask, 400, "['a'] if n <= 100 else ['b', 'c']")
    kept = ask("rig.drain()")
    assert sum(sample["span"] for sample in kept) == 400 * 300
    assert all(sorted(sample["zones"]) == (["a"] if sample["seq"] <= 100 else ["b", "c"]) for sample in kept)


def test_while_the_gateway_answers_nothing_touches_flash(ask, tmp_path):
    ask("failing_flash(0, SystemExit())")
    assert ask("[rig.keep(report(['a']), 300 * n) or len(rig.drain()) for n in range(50)]") == [1] * 50
    assert not list(tmp_path.iterdir())


def test_a_segment_of_format_1_opens(ask, tmp_path):
    (tmp_path / "0000003-0000004.seg").write_bytes(bytes.fromhex(FORMAT_1))
    restart(ask, tmp_path)
    expected = [{"boot": BOOT, "seq": n, "merged": 1, "uptime": 300 * n, "time": None} for n in (1, 2)]
    assert ask("rig.drain()") == [ask("report(['a'])") | added for added in expected]


def test_a_torn_tail_is_dropped_and_damage_costs_one_sample(ask, tmp_path):
    fill(ask, 4)
    [path] = tmp_path.iterdir()
    good = path.read_bytes()
    whole = ask("rig.drain()")
    first = len(good) - 4 * 63
    for at in range(len(good)):
        hit = (at - first) // 63
        path.write_bytes(good[:at])
        restart(ask, tmp_path)
        assert ask("rig.drain()") == whole[: max(hit, 0)]
        path.write_bytes(good[:at] + bytes([good[at] ^ 0x84]) + good[at + 1 :])
        restart(ask, tmp_path)
        kept = ask("rig.drain()")
        assert kept in (whole, whole[:hit] + whole[hit + 1 :] if hit >= 0 else [])


@pytest.mark.parametrize("error", ["SystemExit()", "OSError(28, 'full')"], ids=["power cut", "full"])
def test_failing_at_any_point_of_appending_or_thinning_loses_nothing_that_was_stored(ask, tmp_path, error):
    ask("setattr(spool, 'SEGMENT_BYTES', 290) or setattr(spool, 'MOST_SEGMENTS', 4)")  # of four samples each
    for operations in range(26):
        folder = tmp_path / str(operations)
        restart(ask, folder)
        fill(ask, 16)
        ask(f"failing_flash({operations}, {error})")
        try:
            fill(ask, 12, first=17)
        except RuntimeError:
            assert error == "SystemExit()"
            stored = 16
            restart(ask, folder)
        else:
            stored = 28
        kept = ask("rig.drain()")
        assert_no_gap_or_overlap(kept, max(kept[-1]["seq"], stored))
        assert not list(folder.iterdir())


def test_with_a_full_flash_samples_are_thinned_in_ram_and_stored_once_there_is_room(ask, tmp_path):
    ask(FULL)
    fill(ask, 99, TWELVE)
    assert ask("rig.outbox.count") == spool.MOST_FRESH
    ask("failing_flash(99, None)")
    fill(ask, 1, TWELVE, first=100)
    restart(ask, tmp_path)
    assert_no_gap_or_overlap(ask("rig.drain()"), 100)


def test_many_power_cuts_in_one_outage_thin_nothing(ask, tmp_path):
    for boot in range(60):
        restart(ask, tmp_path, boot)
        fill(ask, 2, TWELVE)
    assert len(list(tmp_path.iterdir())) == spool.MOST_SEGMENTS
    assert [(s["boot"], s["seq"]) for s in ask("rig.drain()")] == [(b, seq) for b in range(60) for seq in (1, 2)]


@pytest.mark.parametrize("flash", ["setattr(spool, 'SEGMENT_BYTES', 290)", FULL])
def test_with_nothing_to_merge_samples_are_dropped_and_that_is_said(ask, flash):
    ask(flash)
    fill(ask, 200, "[str(n % 3)]")
    kept = ask("rig.drain()")
    assert len(kept) < 100
    assert all(list(sample["zones"]) == [str(sample["seq"] % 3)] for sample in kept)
    assert any("samples_lost" in sample["alarms"] for sample in kept)


def test_the_gateway_is_gone_for_a_week_with_a_power_cut_in_it(tmp_path):
    with interpreter("micropython") as ask, closing(ScriptedBroker(ask, tmp_path)) as broker:
        broker.boot()
        broker.handshake()
        broker.deliver(down("time", time=NOON))
        assert broker.put("node", {"zones": TWELVE}) is None
        ask(f"rig.run({3 * 86400 + 300})")
        ask(f"setattr(rig.board, 'boot', {BOOT + 1})")
        broker.close()
        with closing(ScriptedBroker(ask, tmp_path)) as broker:
            broker.boot()
            broker.handshake()
            ask(f"rig.run({4 * 86400})")
            broker.deliver(down("time", time=NOON + 8 * 86400, boot=BOOT + 1))
            kept = []
            while ask("rig.node.link.outbox.count"):
                _, body = broker.packet()
                if b"/up/sample" in body[:40]:
                    kept.append(sample := json.loads(body[body.index(b"{") :]))
                    broker.deliver(down("ack", boot=BOOT + 1, of=sample["boot"], seq=sample["seq"]))
    before, after = ([sample for sample in kept if sample["boot"] == boot] for boot in (BOOT, BOOT + 1))
    assert kept == before + after
    assert_no_gap_or_overlap(before, 3 * 288)  # the one sample that was still in RAM is lost
    assert_no_gap_or_overlap(after, 4 * 288)
    assert all(sample["time"] == NOON + sample["uptime"] for sample in before)
    assert all(sample["time"] is None and sorted(sample["zones"]) == sorted(TWELVE) for sample in after)
    assert not list(tmp_path.glob("*.seg"))


def test_twelve_long_names_fit_a_message(ask):
    fill(ask, 1, [name + "🔥" * 200 for name in TWELVE])
    assert ask("len(messages.encode(rig.outbox.take(0)))") <= messages.MAX_UP_BYTES
