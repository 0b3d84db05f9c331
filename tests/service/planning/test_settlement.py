"""A sale that a later export shows is settled, and its tonnes are not taken off again."""

from tests.service.planning.day import opened
from tests.service.small_market import load
from wheatblend.planning.problem import problem_of
from wheatblend.planning.trades import trades_of
from wheatblend.store.records import Summary


def free(day):
    problem = problem_of(day.ledger.market(day.name), day.ledger.grower(day.account), day.published[-1].time)
    return {load_id: tonnes for load_id, (_, tonnes) in problem.pool.unblended.items()}


def states(day):
    return [trade.state for trade in trades_of(day.ledger.grower(day.account))]


def test_a_part_that_the_export_shows_as_sold_leaves_the_rest_free():
    day = opened()
    day.send(day.configured(max_splits=2), day.commit("r1", L1=40, L2=40))
    assert (free(day), states(day)) == ({"L1": 60, "L2": 60}, ["committed"])
    day.send(day.loads(load("L1", 11.5, 60, sold_tonnes=40), load("L2", 10.5, 60, sold_tonnes=40)))
    plan = day.plan.plan
    assert (free(day), states(day)) == ({"L1": 60, "L2": 60}, ["settled"])
    assert (plan.uplift, plan.splits, plan.committed[0].flags) == (1200, 2, ())


def test_a_lot_whose_tickets_are_gone_because_they_are_sold_keeps_its_place_without_flags():
    day = opened()
    day.send(day.commit("r1", day.plan), day.removed("L1", "L2", sold_tonnes={"L1": 100, "L2": 100}))
    (lot,) = day.plan.plan.committed
    assert (lot.flags, lot.is_settled, states(day)) == ((), True, ["settled"])
    assert Summary.of(day.ledger.plan(day.account)).committed_by_grade == {"H": 200}


def test_a_ticket_that_is_gone_for_another_reason_is_still_flagged():
    day = opened()
    day.send(day.commit("r1", day.plan), day.removed("L1", "L2", sold_tonnes={"L1": 100}))
    assert (day.plan.plan.committed[0].flags, states(day)) == (("load L2 has been removed",), ["committed"])


def test_a_parcel_of_a_lodged_lot_is_settled_too():
    day = opened()
    day.send(day.lodge("r1", day.plan))
    day.send(day.parcel("r2", 130, lodge_id=day.answer.lodge_id))
    day.send(day.removed("L1", sold_tonnes={"L1": 100}), day.loads(load("L2", 10.5, 70, sold_tonnes=30)))
    (lodged,) = day.plan.plan.lodged
    assert (lodged.unsold, lodged.flags, free(day), states(day)) == (70, (), {}, ["settled"])
