"""stored/planning-2.json is what a release wrote of a search and of a round. It never changes."""

import json
from base64 import b64decode
from pathlib import Path

from wheatblend.planning.state import PlanningState, PlanState
from wheatblend.store.tables import unpack_table
from wheatblend.worker.replan_requests import ReplanRequest

STORED = json.loads((Path(__file__).with_name("stored") / "planning-2.json").read_text())


def test_a_planning_state_of_format_2_is_read():
    state = PlanningState.model_validate(STORED["state"])
    assert (state.plan, state.uplift, state.whole_version) == (PlanState.PUBLISHED, 2000, 1)
    assert (state.unblended, state.search.priority > 0) == ({"A": 100}, True)


def test_a_table_of_cached_plans_of_format_1_is_read():
    table = unpack_table(b64decode(STORED["table"]))
    assert list(table.tonnes_at("H", [210, 240], {"H": 240, "A": 220})) == [100, 200]


def test_a_damaged_table_is_passed_over():
    assert unpack_table(b64decode(STORED["table"])[:-9]) is None


def test_a_request_for_a_round_is_read():
    assert ReplanRequest.model_validate(STORED["round"]).partitions == 12
