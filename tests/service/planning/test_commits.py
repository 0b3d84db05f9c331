import pytest

from tests.service.planning.day import opened
from tests.service.small_market import after, at, load
from wheatblend.planning.offers import OFFERS_KEPT
from wheatblend.planning.repeats import is_repeat, request_digest
from wheatblend_schemas.events.commits import LotCommitted, LotReleased, RequestRefused
from wheatblend_schemas.events.markets import MarketHeld


def asking(request, **terms):
    return type(request)(**dict(request) | terms)


def test_a_committed_lot_leaves_the_pool_at_the_price_of_its_commit():
    day = opened()
    day.send(day.commit("r1", day.plan), day.prices(H=300))
    plan, (sold,) = day.plan.plan, day.plan.plan.committed
    assert (plan.lots, plan.uplift, day.plan.tonnes) == ((), 0, 200)
    assert (sold.commit_id, sold.price, day.answer.lot.tonnes) == (day.answer.commit_id, 240, 200)


def test_a_sale_is_not_reported_as_an_invalid_plan_or_a_loss_by_reblending():
    day = opened()
    day.send(day.commit("r1", day.plan))
    changes = day.plan.changes
    assert (day.plan.previous_valid, changes.from_commits, changes.from_reblending) == (True, -2000, 0)


def test_a_repeated_request_gets_its_first_answer_and_another_finds_the_tonnes_gone():
    day = opened()
    first = day.plan
    answer, _ = day.ledger.apply(at(10, day.commit("r1", first)))
    assert day.ledger.apply(at(11, day.commit("r1", first))) == [answer]
    (refusal,) = day.send(day.commit("r2", first))
    assert isinstance(refusal, RequestRefused)
    assert "committed" in refusal.reason


def test_a_refusal_stands_even_when_its_cause_has_gone():
    day = opened()
    (refusal,) = day.send(day.commit("r1", L1=50, L2=50))
    assert "split" in refusal.reason
    assert day.send(day.configured(max_splits=2), day.commit("r1", L1=50, L2=50)) == [refusal]


def test_part_of_a_lot_can_be_sold_and_its_splits_count():
    day = opened()
    day.send(day.configured(max_splits=2), day.commit("r1", L1=40, L2=40))
    plan = day.plan.plan
    assert (plan.lots[0].tonnes, plan.uplift, plan.splits) == (120, 1200, 2)


def test_an_older_version_can_be_committed_while_its_lot_is_still_good():
    day = opened()
    first = day.plan
    day.send(day.loads(load("L3", 12), load("L4", 10)), day.prices(H=250), day.commit("r1", first))
    assert isinstance(day.answer, LotCommitted)
    assert (day.answer.price, day.plan.plan.uplift) == (250, 3000)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda day: day.loads(load("L1", 11.4)), "protein averages 10.95"),
        (lambda day: day.removed("L2"), "L2"),
        (lambda day: day.configured(held_back=["L2"]), "held back"),
        (lambda day: day.prices(H=None), "price"),
        (lambda day: day.standard(deadline=after(1)), "deadline"),
        (lambda day: MarketHeld(market="port"), "an operator holds the market"),
    ],
)
def test_a_lot_that_can_no_longer_be_made_is_refused_with_the_cause(change, reason):
    day = opened()
    first = day.plan
    (refusal,) = day.send(change(day), day.commit("r1", first))
    assert reason in refusal.reason


def test_a_version_or_lot_that_is_not_known_is_refused():
    day = opened()
    first = day.plan
    for request_id, wrong in (("r1", {"version": 7}), ("r2", {"lot_id": "abc"})):
        day.send(day.commit(request_id, first).model_copy(update=wrong))
    for turn in range(OFFERS_KEPT):
        day.send(day.prices(H=240 if turn % 2 else None))
    day.send(day.commit("r3", first))
    assert [event.data.reason for event in day.published if isinstance(event.data, RequestRefused)] == [
        "there is no version 7; the latest is 1",
        "version 1 has no lot 'abc'",
        "version 1 is no longer kept; give the lot's grade and parts",
    ]


def test_a_later_correction_is_flagged_and_undoes_nothing():
    day = opened()
    day.send(day.commit("r1", day.plan), day.loads(load("L1", 11.8)))
    (sold,) = day.plan.plan.committed
    assert sold.flags == ("load L1 was corrected after the commit: protein from 11.5 to 11.8",)


def test_a_release_frees_the_tonnes_once():
    day = opened()
    day.send(day.commit("r1", day.plan))
    commit_id = day.answer.commit_id
    day.send(day.release("r2", commit_id))
    assert isinstance(day.answer, LotReleased)
    assert (day.plan.plan.committed, day.plan.plan.uplift) == ((), 2000)
    assert "already been released" in day.send(day.release("r3", commit_id))[0].reason
    assert "is not known" in day.send(day.release("r4", "abc"))[0].reason


def test_a_bug_is_raised_and_not_kept_as_the_answer(monkeypatch):
    day = opened()
    with monkeypatch.context() as patched, pytest.raises(ValueError, match="invalid literal"):
        patched.setattr("wheatblend.planning.decisions.value_lot", lambda *_: int("a bug"))
        day.send(day.commit("r1", day.plan))
    day.send(day.commit("r1", day.plan))
    assert isinstance(day.answer, LotCommitted)


@pytest.mark.parametrize(
    ("bid", "terms", "outcome"),
    [
        (230, {"min_price": 240}, "the bid for H is now 230, below the least that was asked, 240"),
        (250, {"max_price": 240}, "the bid for H is now 250, above the most that was allowed, 240"),
        (240, {"min_price": 240, "max_price": 240}, None),
        (250, {"min_price": 240}, None),
        (210, {}, None),
    ],
)
def test_a_sale_is_made_only_within_the_prices_that_it_gives(bid, terms, outcome):
    day = opened()
    seen = day.plan
    day.send(day.prices(H=bid), asking(day.commit("r1", seen), **terms))
    assert (getattr(day.answer, "reason", None), day.answer.price) == (outcome, bid)
    assert len(day.plan.plan.committed) == (outcome is None)


def test_prices_that_no_bid_could_meet_are_a_mistake():
    with pytest.raises(ValueError, match="min_price, 250, is above max_price, 240"):
        asking(opened().commit("r1", L1=100), min_price=250, max_price=240)


@pytest.mark.parametrize("with_digest", [True, False], ids=["as written now", "as first released"])
def test_only_the_same_request_is_a_repeat_however_it_is_written(with_digest):
    day = opened()
    day.send(day.commit("r1", L1=100, L2=100))
    sale = day.answer
    day.send(day.release("r2", sale.commit_id))
    sale, release = (
        each if with_digest else each.model_copy(update={"request_digest": None})
        for each in (sale, day.answer)
    )
    assert is_repeat(day.commit("r1", L2="100.00", L1="1e2"), sale)
    assert is_repeat(day.release("r2", sale.commit_id), release)
    others = [day.commit("r1", L1=100), day.commit("r1", grade="A", L1=100, L2=100), day.release("r1", "c")]
    assert not any(is_repeat(other, answer) for other in others for answer in (sale, release))


def test_another_request_under_a_used_id_gets_no_answer_and_sells_nothing():
    day = opened()
    (refusal,) = day.send(asking(day.commit("r1", day.plan), min_price=250))
    assert day.send(asking(day.commit("r1", day.plan), min_price=240)) == []
    assert day.send(asking(day.commit("r1", day.plan), min_price="250.00")) == [refusal]


def test_a_request_keeps_its_digest_in_every_release():
    assert request_digest(asking(opened().commit("r1", L1=100), min_price=240)) == "0a1091a0cdb4b4f02d3e54b6"
