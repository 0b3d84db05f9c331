"""The fault test is only as good as its oracle, so each promise is shown to be breakable."""

import json
from dataclasses import replace
from datetime import timedelta

import pytest

from testbed import events
from testbed.events import Event, Json
from tests.integration.faults import oracle
from tests.integration.faults.history import Entry

BAD = b"{broken"
CAUSE = {"__connect.errors.topic": b"wheatblend.prices", "__connect.errors.exception.message": b"not JSON"}
LETTER = Entry("dead-letters", "port", BAD, 1, CAUSE)


def entry(event: Event) -> Entry:
    return Entry(event.topic, event.key, event.encode(), 1, {})


def inbound() -> list[Entry]:
    """H1 goes from 320 to 330, and then an older price of 310 arrives late."""
    standard, prices, loads = events.small_harvest()
    rise, late = (
        replace(events.prices_changed("port", {"H1": price}), time=prices.time + timedelta(seconds=seconds))
        for price, seconds in (("330", 2), ("310", 1))
    )
    sent = [replace(standard, data=standard.data | {"currency": "AUD"}), prices, loads, rise, late]
    return [*map(entry, sent), Entry("prices", "port", BAD, 1, {})]


def plan(version: int, h1: int, l1: str = "100", l2: str = "100", **wrong: object) -> Entry:
    parts = [{"load_id": "L1", "tonnes": l1}, {"load_id": "L2", "tonnes": l2}]
    body: Json = {"uplift": str(int(l2) * (h1 - 300)), "upper_bound": "9000", "splits": 0}
    body["lots"] = [{"grade": "H1", "parts": [part for part in parts if part["tonnes"] != "0"]}]
    data = {"grower": "ash", "market": "port", "version": version, "currency": "AUD", "load_count": 2}
    data |= {"tonnes": "200.00", "prices": {"H1": str(h1), "H2": "300.00"}, "plan": body}
    for name, value in wrong.items():
        (body if name in body else data)[name] = value
    return Entry("plans", "ash/port", json.dumps({"data": data}).encode(), 2, {})


def broken(*published: Entry) -> set[str]:
    return {breach.promise for breach in oracle.Oracle([*inbound(), *published], {BAD}).breaches()}


def test_repeats_skipped_versions_and_late_arrivals_break_no_promise():
    assert broken(plan(5, 330), plan(1, 320), plan(5, 330), LETTER, LETTER) == set()


@pytest.mark.parametrize(
    "unsound",
    [
        pytest.param(plan(1, 320, l1="0"), id="protein too low"),
        pytest.param(plan(1, 320, l1="101"), id="more than the load"),
        pytest.param(plan(1, 320, l2="50", splits=1), id="a split too many"),
        pytest.param(plan(1, 320, uplift="2000.01"), id="a cent too much"),
        pytest.param(plan(1, 320, upper_bound="1999"), id="a bound below the uplift"),
        pytest.param(plan(1, 310), id="a late price won"),
        pytest.param(plan(1, 320, load_count=1, tonnes="100"), id="half of a delivery"),
        pytest.param(plan(1, 320, currency="USD"), id="another standard"),
    ],
)
def test_an_unsound_plan_is_found_though_a_sound_one_follows(unsound):
    assert broken(unsound, plan(2, 330), LETTER) == {oracle.VALID}


def test_a_stale_or_missing_last_plan_is_found():
    assert broken(plan(1, 320), LETTER) == broken(LETTER) == {oracle.FINAL}


def test_a_step_back_in_the_facts_is_found():
    assert broken(plan(1, 330), plan(2, 320), plan(3, 330), LETTER) == {oracle.FORWARD}


def test_a_version_with_two_contents_is_found():
    assert broken(plan(1, 320), plan(1, 330), plan(2, 330), LETTER) == {oracle.ONE_CONTENT}


@pytest.mark.parametrize(
    "letters", [[], [LETTER._replace(headers={})], [LETTER, LETTER._replace(value=b"{}")]]
)
def test_a_missing_unexplained_or_undeserved_dead_letter_is_found(letters):
    assert broken(plan(1, 330), *letters) == {oracle.DEAD_LETTERS}
