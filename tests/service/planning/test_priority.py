"""The order in which growers are searched, and what a slice publishes."""

from dataclasses import replace
from decimal import Decimal

from tests.service.planning.day import Day
from tests.service.small_market import after
from wheatblend.planning.case import Case, Last
from wheatblend.planning.effort import Effort
from wheatblend.planning.priority import SearchRecord
from wheatblend.planning.replan import replan
from wheatblend.planning.workspace import Workspace
from wheatblend.synthetic import move_prices, synthetic_loads, synthetic_prices, synthetic_standard
from wheatblend_schemas.events.markets import StandardPublished

EFFORT = Effort(seconds=None, iterations=1, refine_seconds=2)


def rated(record, expected_gain=1000.0, bound=50_000.0):
    return record.rated(EFFORT, 100, expected_gain=expected_gain, bound=bound)


def test_a_change_owes_one_uninterrupted_slice_of_search_unless_the_plan_has_settled():
    changed = rated(SearchRecord().changed())
    assert (changed.owed, changed.scouts_next) == (True, False)
    assert [changed.sliced(0.03, interrupted=cut).owed for cut in (True, False)] == [True, False]
    settled = rated(changed, expected_gain=None)
    assert (settled.owed, settled.scouts_next) == (False, True)


def test_more_to_gain_comes_first_and_scouting_yields_less_each_time():
    assert rated(SearchRecord(), 9e9).priority > rated(SearchRecord(), 8e9).priority
    scouting = [rated(SearchRecord(scouted=seconds), None).priority for seconds in (0, 0.1, 0.2)]
    assert scouting[0] > scouting[1] > scouting[2] > 0


def test_an_idle_worker_runs_out_of_search():
    record, spent = rated(SearchRecord().changed()), 0
    while record.priority:
        spent += (seconds := EFFORT.slice_seconds(100, record.spent))
        record = rated(record.sliced(seconds, interrupted=False))
    assert 2 * EFFORT.allowance(100) <= spent < 3 * EFFORT.allowance(100)


def test_a_tick_is_answered_from_the_cache_and_a_slice_publishes_only_better_lots():
    day, workspace, last = Day(), Workspace(), Last()
    prices = synthetic_prices(1)
    day.send(
        StandardPublished.of(day.name, synthetic_standard()),
        day.prices(**prices.bids),
        day.loads(*synthetic_loads(40, 1, "mixed")),
    )

    def turn(is_slice=False, effort=EFFORT):
        nonlocal last
        case = Case(day.account, day.ledger.market(day.name), last, after(day.minute), "1", Decimal(1))
        outcome = replan(case, day.ledger.grower(day.account), effort, workspace, is_slice=is_slice)
        last = last.after(outcome)
        return outcome

    first = turn()
    assert (first.solve.kind, bool(first.warm_state), first.plan.data.plan.warm_state) == (
        "quick",
        True,
        None,
    )
    day.send(day.prices(**move_prices(prices, 1).bids))
    answer = turn()
    assert (answer.solve.kind, answer.warm_state, answer.state.awaits_search) == ("cached", None, True)
    cut_short = turn(is_slice=True, effort=replace(EFFORT, is_needed=lambda: True))
    assert (cut_short.events, cut_short.warm_state, cut_short.state.awaits_search) == ([], None, True)
    uplift = answer.plan.data.plan.uplift
    for _ in range(4):
        if better := turn(is_slice=True).plan:
            assert (better.data.facts, better.data.change) == (answer.plan.data.facts, "reblended")
            assert better.data.plan.uplift >= uplift + 1
            uplift = better.data.plan.uplift
    assert not last.state.awaits_search
