import json
from datetime import timedelta

import pytest

from tests.service.small_market import NOON
from wheatblend.planning.state import Clearance, PlanningState, PlanState

PUBLISHED = PlanningState().planned(facts="f1")


def test_a_plan_covers_its_facts_until_a_restore_or_a_refusal():
    assert (PUBLISHED.covers("f1"), PUBLISHED.covers("f2")) == (True, False)
    assert (PUBLISHED.restored().covers("f1"), PUBLISHED.refused().covers("f1")) == (False, False)
    assert PUBLISHED.restored().planned() == PUBLISHED


def test_failures_are_forgotten_only_once_the_broker_has_taken_a_plan():
    retried = PUBLISHED.refused().failed().planned(facts="f2")
    assert (retried.plan, retried.failures, retried.covers("f2")) == (PlanState.RETRIED, 1, True)
    assert retried.restored().plan is PlanState.REFUSED
    assert (retried.planned().plan, retried.planned().failures) == (PlanState.PUBLISHED, 0)


def test_retries_back_off_to_ten_minutes():
    waits = [PlanningState(failures=n).retry_time(NOON) - NOON for n in (0, 1, 2, 99)]
    assert [wait.total_seconds() for wait in waits] == [5, 10, 20, 600]


def test_three_crashes_begin_a_rest_which_ends_on_time():
    assert [PUBLISHED.clearance(n, NOON) for n in (2, 3)] == [Clearance.SOLVE, Clearance.START_RESTING]
    resting = PUBLISHED.failed(rest_until=(end := NOON + timedelta(seconds=5)))
    assert [resting.clearance(0, now) for now in (NOON, end)] == [Clearance.KEEP_RESTING, Clearance.SOLVE]


@pytest.mark.parametrize(
    ("stored", "expected"),
    [
        ({"facts": "", "grower_digest": ""}, PlanState.NONE),
        ({"facts": "f1", "grower_digest": "g1"}, PlanState.PUBLISHED),
        ({"facts": "", "grower_digest": "g1"}, PlanState.REPUBLISH),
        ({"facts": "", "grower_digest": "g1", "refused": True}, PlanState.REFUSED),
        ({"facts": "f1", "grower_digest": "g1", "refused": True}, PlanState.RETRIED),
    ],
)
def test_each_state_of_format_1_opens_under_its_name(stored, expected):
    state = PlanningState.model_validate_json(json.dumps({"format": 1, "failures": 2, **stored}))
    assert (state.plan, state.failures) == (expected, 2)
