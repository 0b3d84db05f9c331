import json
from pathlib import Path

import pytest

from testbed import events
from tests.service.alerts.farm import configured, lines, opening, prices
from tests.service.cli.running import run

DAY = Path(__file__).parents[3] / "examples" / "day.jsonl"


@pytest.fixture
def recorded(tmp_path):
    def write(rows):
        (tmp_path / "day.jsonl").write_bytes(b"\r\n".join(rows))
        return tmp_path / "day.jsonl"

    return write


def gains(*arguments):
    ran = run("replay", *arguments, "--json")
    assert ran.status == 0, ran.err
    found = map(json.loads, ran.out.splitlines())
    return [event["data"]["gain"] for event in found if event["type"] == "wheatblend.alert.raised.v1"]


def test_the_example_day_holds_a_night_alert_until_morning():
    out = run("replay", DAY, "--time-zone", "Australia/Perth").out
    assert "2026-11-25 (Australia/Perth)\n06:00:00  ALERT   ash at port: H1 up 43/t" in out


def test_thresholds_are_compared_side_by_side():
    assert run("replay", DAY, "--threshold", 100, "--threshold", 1000).words.endswith(
        "100 5 2 2 1 0 3 1,000 1 1 0 0 0 1"
    )


def test_an_option_takes_the_place_of_the_growers_setting(recorded):
    day = recorded(lines([configured(alert_threshold=500), *opening(), prices(H1=396)]))
    assert (gains(day), gains(day, "--threshold", 0)) == (["1000.00"], ["1000.00", "200.00"])


def test_the_order_of_lines_and_repeats_change_nothing(recorded):
    rows = lines([*opening(), prices(H1=396)])
    assert gains(recorded([*reversed(rows), b"", *rows])) == ["1000.00", "200.00"]


def test_one_grower_can_be_picked():
    assert gains(DAY, "--grower", "birch", "--iterations", 1) == ["400.00", "0.00"]


def test_a_bid_expires_between_events(recorded):
    bid = events.Event("prices", "port", "prices.changed", {"market": "port", "prices": {"H1": 400}})
    bid.data["expires"] = {"H1": "2026-11-24T12:03:30Z"}
    ran = run("replay", recorded(lines([*opening(), bid, prices(ASW1=362)])))
    assert "12:03:30  ALERT   ash at port: last plan no longer valid" in ran.out


def test_bad_lines_are_named_and_the_day_goes_on(recorded):
    misspelt = events.standard_published("port", {"grades": [{"name": "H1", "limit": {}}]})
    ran = run("replay", recorded([b"{oops", *lines([*opening("\x1b[2J"), misspelt])]))
    assert ran.status == 0
    assert "a dead letter, line 1: the record is not JSON" in ran.err
    assert "held, the newest standard is not usable" in ran.out
    assert "\x1b" not in ran.out


def test_its_own_output_in_a_recording_is_left_out(recorded):
    output = run("replay", DAY, "--json").out.encode().splitlines()
    assert gains(recorded([*DAY.read_bytes().splitlines(), *output])) == gains(DAY)


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ([DAY, "--threshold", "lots"], "--threshold: Input should be a valid decimal (got 'lots')"),
        ([DAY, "--quiet-hours", "9-6"], "--quiet-hours: should be like 21:00-06:00"),
        ([DAY, "--time-zone", "Perth"], "--time-zone: should be a time zone"),
        ([DAY, "--grower", "cedar"], "has no event of 'cedar'"),
        ([__file__], "has no event to replay"),
        (["missing.jsonl"], "missing.jsonl: No such file"),
    ],
)
def test_bad_input_is_refused(arguments, problem):
    ran = run("replay", *arguments)
    assert (ran.status, ran.out) == (2, "")
    assert problem in ran.err
