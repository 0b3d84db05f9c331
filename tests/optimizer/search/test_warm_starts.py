from base64 import b64encode
from dataclasses import replace
from decimal import Decimal

import pytest

from tests.optimizer.cases import contents, figure_1, load, lot, problem
from tests.optimizer.solving import harvest, planned, searched
from wheatblend.synthetic import move_prices, synthetic_loads
from wheatblend_optimizer.value.appraise import uplift_of
from wheatblend_schemas.plans import CommittedLot, Plan, Proposal
from wheatblend_schemas.standard import AttributeRule, Prices

FARM = harvest()


@pytest.fixture(scope="module")
def before():
    return planned(FARM)


def best_lot(plan):
    return max(plan.lots, key=lambda each: each.uplift)


def with_a_blended_load(plan, **update):
    """Corrects one load of the best lot, or with no update removes it."""
    load_id = best_lot(plan).parts[0].load_id
    kept = [each for each in FARM.loads if update or each.load_id != load_id]
    return replace(
        FARM, loads=[each.model_copy(update=update) if each.load_id == load_id else each for each in kept]
    )


def with_a_worse_result(plan):
    first = FARM.pool.stocks[best_lot(plan).parts[0].load_id].load
    return with_a_blended_load(plan, quality=first.quality | {"sand": Decimal(500)})


def with_a_lot_sold(plan):
    lot = plan.lots[0]
    return replace(
        FARM, committed=[CommittedLot(grade=lot.grade, parts=lot.parts, commit_id="c", price=lot.price)]
    )


def with_a_bid_withdrawn(plan):
    least = min(plan.lots, key=lambda each: each.tonnes).grade
    return replace(
        FARM, prices=Prices(bids={grade: bid for grade, bid in FARM.bids.items() if grade != least})
    )


STILL_VALID = {
    "a price move": replace(FARM, prices=move_prices(FARM.prices, 1)),
    "new loads": replace(FARM, loads=[*synthetic_loads(10, 2), *FARM.loads]),
    "more splits": replace(FARM, max_splits="unlimited"),
}
STRICTER = FARM.standard.model_copy(update={"attributes": {"protein": AttributeRule(margin="0.03")}})
NEEDS_REPAIR = {
    "a removed load": with_a_blended_load,
    "a lighter load": lambda plan: with_a_blended_load(plan, tonnes=Decimal("0.50")),
    "a worse result": with_a_worse_result,
    "a held-back load": lambda plan: replace(FARM, held_back=[best_lot(plan).parts[0].load_id]),
    "fewer splits": lambda plan: replace(FARM, max_splits=0),
    "a stricter standard": lambda plan: replace(FARM, standard=STRICTER),
    "a withdrawn bid": with_a_bid_withdrawn,
    "a sold lot": with_a_lot_sold,
}


def test_zero_iterations_return_the_warm_start(before):
    result = searched(FARM, before, iterations=0)
    assert (contents(result.plan), result.warm) == (contents(before), True)
    assert not searched(FARM, iterations=0).warm


@pytest.mark.parametrize("change", STILL_VALID)
def test_a_plan_that_is_still_valid_is_the_floor(before, change):
    changed = STILL_VALID[change]
    result = searched(changed, before, iterations=1)
    assert result.warm
    assert result.plan.uplift >= uplift_of(changed, before.lots) - Decimal("0.005")


@pytest.mark.parametrize("change", NEEDS_REPAIR)
def test_a_plan_that_is_no_longer_valid_is_repaired_and_not_thrown_away(before, change):
    result = searched(NEEDS_REPAIR[change](before), before, iterations=0)
    assert result.warm
    assert len(contents(result.plan) & contents(before)) > len(contents(before)) / 2


def test_warm_state_survives_json(before):
    moved = STILL_VALID["a price move"]
    direct = planned(moved, before)
    for model in (Plan, Proposal):
        read_back = model.model_validate_json(before.model_dump_json())
        assert contents(planned(moved, read_back)) == contents(direct)


def test_warm_state_that_is_unreadable_or_stale_is_only_a_hint(before):
    of_another_farm = planned(harvest(40, "wet"), iterations=1).warm_state
    cut_short = (before.warm_state or "")[:-9]
    garbage = [None, "∞", "{}", "[1]", b64encode(bytes(99)).decode(), cut_short, of_another_farm]
    for hint in garbage:
        plan = planned(FARM, before.model_copy(update={"warm_state": hint}), iterations=1)
        assert plan.upper_bound >= plan.uplift >= before.uplift


def test_a_previous_plan_that_makes_no_sense_does_no_harm():
    lots = [
        lot("G9", A=100),
        lot("G1"),
        lot("G1", Z=5, A="-3", B="0.001"),
        lot("G2", A=9000),
        lot("G1", A=100),
    ]
    assert planned(problem(figure_1()), Proposal(lots=lots)).uplift == 2000


BOTH = Proposal(lots=[lot("G1", A=100, B=100)])


@pytest.mark.parametrize(("min_gain", "earned"), [(0, 2200), (200, 2200), ("200.01", 2000)])
def test_lots_change_only_for_the_minimum_gain(min_gain, earned):
    plan = planned(problem([*figure_1(), load("C", 10, "G2", 11)]), BOTH, min_gain=Decimal(min_gain))
    assert (plan.uplift, plan.upper_bound) == (earned, 2200)


def test_lots_that_are_no_longer_valid_change_whatever_the_minimum_gain():
    corrected = problem([figure_1()[0], load("B", 100, "G2", "10.0")], max_splits=1)
    assert planned(corrected, BOTH, min_gain=Decimal(10_000)).uplift == 1000


@pytest.mark.parametrize("lifted", ["B", "C"])
def test_an_equally_good_plan_does_not_replace_the_previous_one(lifted):
    previous = Proposal(lots=[lot("G1", A=100, **{lifted: 100})])
    assert contents(planned(problem([*figure_1(), load("C", 100, "G2", "10.5")]), previous)) == contents(
        previous
    )
