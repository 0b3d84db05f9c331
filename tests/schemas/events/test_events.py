import json
from base64 import b64encode
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Account, Topic, new_event
from wheatblend_schemas.events.markets import StandardPublished
from wheatblend_schemas.events.wire import MAX_EVENT_BYTES, UnusableStandard, decode, encode

SENT = datetime(2025, 11, 4, 4, tzinfo=UTC)
ABOUT = {"grower": "ash", "market": "port"}
LOAD = {"load_id": "L1", "tonnes": 30, "quality": {"protein": 11.5}}
PRICES = {"market": "port", "prices": {"H2": 350.1, "APW1": None}}
STANDARD = {"market": "port", "grades": [{"name": "H2", "limits": {"protein": {"min": 11.5}}}]}


def record(kind="prices.changed", data=PRICES, **envelope):
    fields = {
        "specversion": "1.0",
        "id": "e1",
        "source": "desk",
        "type": f"wheatblend.{kind}.v1",
        "data": data,
    }
    fields |= {"time": "2025-11-04T12:00:00+08:00", **envelope}
    return json.dumps({name: value for name, value in fields.items() if value is not None}).encode()


def priced(price):
    return record(data={"market": "port", "prices": {"H2": "?"}}).replace(b'"?"', price.encode())


def delivered(*loads):
    return record("loads.delivered", {**ABOUT, "loads": loads})


def test_a_structured_event_keeps_its_numbers_exact_and_its_time_in_utc():
    event = decode(record())
    assert event.data.prices == {"H2": Decimal("350.1"), "APW1": None}
    assert event.time.isoformat() == "2025-11-04T04:00:00+00:00"


def test_binary_mode_and_base64_data_say_the_same_as_structured_mode():
    fields = json.loads(record())
    data = json.dumps(fields.pop("data")).encode()
    headers = [(f"ce_{name}", value.encode()) for name, value in fields.items()]
    assert decode(data, [*headers, ("content-type", b"application/json")]) == decode(record())
    assert decode(record(data=None, data_base64=b64encode(data).decode())) == decode(record())


@pytest.mark.parametrize(
    "value",
    [
        record(),
        delivered(LOAD),
        record(
            "standard.published", {**STANDARD, "deadline": "2026-01-31T00:00:00Z", "fees": {"per_split": 5}}
        ),
        record("grower.configured", {**ABOUT, "max_splits": "unlimited", "held_back": []}),
        record("commit.requested", {**ABOUT, "request_id": "r1", "version": 3, "lot_id": "ab"}),
    ],
)
def test_what_is_written_reads_back_the_same(value):
    assert decode(encode(decode(value))) == decode(value)


def test_a_standard_is_written_without_the_rules_that_it_does_not_use():
    assert json.loads(encode(new_event(StandardPublished(**STANDARD))))["data"].keys() == {"market", "grades"}


def commit(**fields):
    return record("commit.requested", {**ABOUT, "request_id": "7", **fields})


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (record(data={**PRICES, "expires": None}), record()),
        (
            record(
                "standard.published",
                {"market": "m", "currency": None, "grades": [{"name": "A", "classes": None}]},
            ),
            record("standard.published", {"market": "m", "grades": [{"name": "A"}]}),
        ),
        (delivered({**LOAD, "load_id": 1041, "tags": None}), delivered({**LOAD, "load_id": "1041"})),
        (
            record(
                "grower.configured", {**ABOUT, "grower": 9, "max_splits": 1.0, "alert_interval_seconds": "60"}
            ),
            record(
                "grower.configured", {**ABOUT, "grower": "9", "max_splits": 1, "alert_interval_seconds": 60}
            ),
        ),
        (commit(request_id=7, version="3", lot_id="ab", parts=None), commit(version=3, lot_id="ab")),
        (
            commit(grade="A", parts=[{"load_id": 1, "tonnes": 5}]),
            commit(grade="A", parts=[{"load_id": "1", "tonnes": 5}]),
        ),
    ],
    ids=["prices", "standard", "loads", "settings", "version", "parts"],
)
def test_nulls_integer_ids_and_numbers_in_quotes_mean_the_obvious(written, meant):
    assert decode(written) == decode(meant)


def test_unknown_fields_are_ignored_outside_a_standard():
    assert decode(record(data={**PRICES, "desk": "Perth"}, traceparent="00-ab")) == decode(record())


@pytest.mark.parametrize(
    "data",
    [
        {**STANDARD, "min_lot_tones": 5},
        {**STANDARD, "grades": [{"name": "H2", "limits": {"protein": {"mn": 1}}}]},
    ],
)
def test_an_unknown_rule_makes_a_standard_unusable_and_names_its_market(data):
    with pytest.raises(UnusableStandard, match="misspelt") as refusal:
        decode(record("standard.published", data))
    assert refusal.value.market == "port"


REFUSALS = {
    "the record is empty": None,
    "not JSON": b'{"id": ',
    "not JSON in UTF-8": b"\xff\xfe{}",
    "an event is a JSON object": b"[1]",
    "id: Field required": record(id=None),
    "time: Field required": record(time=None),
    "time: .*timezone": record(time="2025-11-04T12:00:00"),
    "time: should be a time": record(time=1762228800),
    "time: should be in the years": record(time="0001-01-01T00:00:00+08:00"),
    "time: .* is in the future": record(time="2025-11-04T12:00:00Z"),
    "source: ": record(source="a\0b"),
    "specversion: .*'0.3'": record(specversion="0.3"),
    "'wheatblend.prices.changed.v2' is not known; expected": record(type="wheatblend.prices.changed.v2"),
    "data: Field required": record(data=None),
    "data_base64: is not base64": record(data=None, data_base64="?"),
    "prices.H2: .*finite": priced("NaN"),
    "prices.H2: .*greater than 0 .*'-5'": priced("-5"),
    "prices.H2: .*less than": priced("1e400"),
    "prices.H2: .*decimal places": priced("1e-400"),
    "prices.H2: .*'True'": priced("true"),
    "too large to read": priced("1e99999999999999999999999"),
    "expires names 'H1'": record(data={**PRICES, "expires": {"H1": "2025-11-05T00:00:00Z"}}),
    "nested more than 32": priced("[" * 40 + "]" * 40),
    "nested more than 32 deep": b"[" * 100_000,
    "bytes; the most is": b" " * (MAX_EVENT_BYTES + 1),
    "loads.0.tonnes: .*'-30'": delivered({**LOAD, "tonnes": -30}),
    "load 'L1': protein": delivered({**LOAD, "quality": {"protein": 115}}),
    "two different loads have the id 'L1'": delivered(LOAD, {**LOAD, "tonnes": 31}),
    "max_splits: should be a whole number.*-1": record("grower.configured", {**ABOUT, "max_splits": -1}),
    "max_splits: .*1.5": record("grower.configured", {**ABOUT, "max_splits": 1.5}),
    "max_splits: .*[Tt]rue": record("grower.configured", {**ABOUT, "max_splits": True}),
    "load_id: .*valid string": delivered({**LOAD, "load_id": 6.298e11}),
    "time_zone: should be a time zone": record("grower.configured", {**ABOUT, "time_zone": "../Perth"}),
    "quiet_hours": record("grower.configured", {**ABOUT, "quiet_hours": "9pm-6am"}),
    "either version and lot_id": record("commit.requested", {**ABOUT, "request_id": "r1", "version": 3}),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_an_unusable_event_is_refused_with_its_cause(cause):
    with pytest.raises(InputError, match=cause):
        decode(REFUSALS[cause], received=SENT)


def test_an_event_on_the_wrong_topic_is_told_where_it_belongs():
    with pytest.raises(InputError, match="belongs on the prices topic, not loads"):
        decode(record(), topic=Topic.LOADS)


def test_the_future_is_judged_against_the_record_not_the_clock():
    assert decode(record(), received=SENT - timedelta(minutes=9))
    with pytest.raises(InputError, match="future"):
        decode(record(), received=SENT - timedelta(minutes=11))


@pytest.mark.parametrize("start", ["", '"', "\\", '\\"', '"\\', '\\\\"'])
def test_brackets_inside_text_are_not_nesting_and_hide_none(start):
    notes = {"note": start, "opening": start + "[" * 100, "closing": start + "]" * 100}
    assert decode(record(data={**PRICES, **notes}))
    with pytest.raises(InputError, match="nested more than"):
        decode(record(data={**PRICES, **notes, "deep": json.loads("[" * 40 + "]" * 40)}))


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.text(), st.text())
def test_no_two_accounts_share_a_key(grower, market):
    account = Account(grower + "/%2F", market)
    assert Account.from_key(account.key) == account
    assert Account("ash", "port").key == "ash/port"
