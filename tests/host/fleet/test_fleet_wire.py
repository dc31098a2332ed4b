import json

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vagus.fleet import wire
from vagus.messages import STATES

STAMP = {"t": 5.5, "run": "r", "seq": 7, "time": "2027-01-01T00:00:00Z", "late": False, "clock": "jumped"}
MESSAGES = {
    "beat": {"rr_ms": 800.5, "imputed": False, "mark": "ectopic"},
    "state": {"state": "calm", "stress": 0.2, "heart_rate_bpm": 70.5, "resting_rate_bpm": 60.5, "quality": 0.9},
    "sensor": {"source": "ble:x", "online": True, "device": "Strap", "battery_percent": 9, "contact": True},
}
KINDS = st.sampled_from(list(MESSAGES))
NUMBERS = st.integers() | st.floats(allow_nan=False, allow_infinity=False)
JSON = st.recursive(
    st.none() | st.booleans() | NUMBERS | st.text(max_size=20),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=3),
    max_leaves=5,
)


def message(kind):
    return {"type": kind} | STAMP | MESSAGES[kind]


def decode(kind, fields, indent=None):
    return wire.decode(kind, json.dumps(fields, indent=indent).encode())


def json_type(value):
    return float if type(value) is int else type(value)


@given(KINDS, st.dictionaries(st.text(max_size=8).map("new_{}".format), JSON, max_size=3), st.booleans(), st.data())
def test_a_field_of_another_type_costs_only_what_depends_on_it(kind, added, spaced, data):
    usual = message(kind)
    names = data.draw(st.sets(st.sampled_from(sorted(usual.keys() - {"type", "run", "seq", "t"}))))
    changes = {
        name: data.draw(JSON.filter(lambda new, old=usual[name]: json_type(new) not in (json_type(old), type(None))))
        for name in sorted(names)
    }
    expected = msgspec.structs.asdict(decode(kind, usual)) | dict.fromkeys(names)
    for name, consequence in {
        "state": {"stress": None},
        "time": {"clock": "unset"},
        "mark": {"mark": "unknown"},
    }.items():
        expected |= consequence if name in names else {}
    assert msgspec.structs.asdict(decode(kind, added | usual | changes, 1 if spaced else None)) == expected


@given(KINDS, st.data())
def test_whatever_is_accepted_is_within_its_limits(kind, data):
    changes = data.draw(st.dictionaries(st.sampled_from(list(message(kind))), JSON, max_size=3))
    fields = decode(kind, message(kind) | changes)
    if isinstance(fields, wire.StateFields):
        assert fields.state in (*STATES, None)
        assert fields.stress is None or (fields.state and 0 <= fields.stress <= 1)
        assert fields.message().state in STATES
    elif isinstance(fields, wire.BeatFields):
        assert 0 <= (fields.message().rr_ms or 0) <= 1e6
    assert fields is None or (type(fields.run) is str and type(fields.seq) is int and fields.seq >= 0)


@given(KINDS, JSON.filter(lambda value: value not in list(MESSAGES)))
def test_of_an_unknown_type_only_the_header_is_read(kind, message_type):
    assert decode(kind, {"type": message_type, "run": "r", "seq": 7, "state": 1}) == wire.Header(run="r", seq=7)
    assert decode(kind, {"type": message_type, "run": "r"}) is None


@given(KINDS, st.integers(0, 150))
def test_a_message_that_is_cut_off_is_malformed(kind, length):
    assert wire.decode(kind, json.dumps(message(kind) | {"late": 1}).encode()[:length]) is None


@pytest.mark.parametrize("newer", [{}, {"late": "no"}])
@pytest.mark.parametrize(
    "fault",
    [
        {"stress": 7},
        {"heart_rate_bpm": 10**400},
        {"quality": float("nan")},
        {"seq": -1},
        {"seq": "7"},
        {"run": None},
        {"t": "5"},
        {"time": "yesterday"},
        {"time": None},
        {"type": "beat"},
    ],
)
def test_an_impossible_value_is_malformed(fault, newer):
    assert decode("state", message("state") | newer | fault) is None


@pytest.mark.parametrize("name", ["run", "seq", "t", "time", "state"])
def test_a_missing_field_is_malformed(name):
    assert decode("state", {key: value for key, value in message("state").items() if key != name}) is None


@pytest.mark.parametrize("value", [[], "state", 7, None])
def test_json_that_is_no_object_is_malformed(value):
    assert decode("state", value) is None
