from collections import Counter

from pytest import approx

from wheatblend.worker.replanning.shares import TimeShares, Work


def time_given(seconds, searching=0.0, round_age=0.0, **waiting):
    shares, given = TimeShares(), Counter()
    for _ in range(round(seconds / 0.1)):
        work = shares.next(**waiting)
        shares.spent(work, 0.1, searching, round_age)
        given[work] += 0.1 / seconds
    return given


def test_one_move_is_answered_before_any_search():
    assert time_given(5, own_events=False, rounds=True) == {Work.ROUNDS: approx(1)}


def test_the_search_keeps_its_share_under_an_endless_feed():
    assert time_given(600, own_events=False, rounds=True)[Work.SEARCH] == approx(0.2, abs=0.01)


def test_slow_rounds_leave_the_search_a_smaller_share():
    given = time_given(600, round_age=9, own_events=False, rounds=True)
    assert given[Work.SEARCH] == approx(0.05, abs=0.01)


def test_a_round_of_first_plans_is_search_enough():
    assert Work.SEARCH not in time_given(600, searching=0.09, own_events=False, rounds=True)


def test_a_flood_of_own_events_leaves_rounds_a_share():
    given = time_given(600, own_events=True, rounds=True)
    assert (given[Work.OWN_EVENTS], given[Work.ROUNDS]) == (approx(0.8, abs=0.01), approx(0.16, abs=0.02))
