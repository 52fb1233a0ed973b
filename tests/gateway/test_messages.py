"""The gateway's decoder, on truncated, damaged and random payloads."""

import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.fake_node import START, report
from ondol_gateway.nodes.messages import BadMessageError, decode, salvage

BODIES = {
    "hello": {"uptime": 1, "time": START, "firmware": "1", "held": {"zone/é": 5}},
    "receipt": {"key": "node", "rev": 1, "error": None},
    "live": report(START),
    "sample": report(START, seq=1),
}
PAYLOADS = {kind: json.dumps({"v": 1, "boot": 7} | body, ensure_ascii=False).encode() for kind, body in BODIES.items()}


@pytest.mark.parametrize("kind", PAYLOADS)
def test_no_part_of_a_message_passes_for_one(kind):
    payload = PAYLOADS[kind]
    assert decode(kind, payload).boot == 7
    for cut in range(1, len(payload)):
        for part in (payload[:cut], payload[cut:]):
            with pytest.raises(BadMessageError):
                decode(kind, part)
            assert salvage(kind, part) is None


@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(list(PAYLOADS)), st.integers(0, 700), st.integers(0, 700), st.binary(max_size=20))
def test_a_damaged_payload_raises_only_the_decoders_own_error(kind, start, length, noise):
    payload = PAYLOADS[kind][:start] + noise + PAYLOADS[kind][start + length :]
    salvage(kind, payload)
    with suppress(BadMessageError):
        assert decode(kind, payload).v == json.loads(payload)["v"]
