from wheatblend.planning.grower import GrowerFacts
from wheatblend.positions import Position
from wheatblend.worker.consuming.offsets import OffsetTracker
from wheatblend.worker.health import StallWatch
from wheatblend.worker.replanning.backlog import Ask, Backlog
from wheatblend.worker.replanning.recent import RecentGrowers
from wheatblend_schemas.events.envelope import Account


def test_a_stream_of_requests_for_some_growers_starves_no_other():
    backlog, served = Backlog(OffsetTracker()), []
    for _ in range(6):
        for grower in "abc":
            backlog.add(Ask(Account(grower, "port"), 0))
        served += [ask.account.grower for ask in backlog.take(1)]
    assert "".join(served) == "abcabc"


def test_only_a_growers_latest_request_stays_uncommitted_and_merging_is_no_progress():
    backlog = Backlog(tracker := OffsetTracker())
    for offset in range(3):
        tracker.fetched("replans", 0, offset, size=1)
        backlog.add(Ask(Account("ash", "port"), 0, positions=[Position("replans", 0, offset)]))
    (ask,) = backlog.take(9)
    assert (tracker.committable(), tracker.finished["replans"]) == ({("replans", 0): 2}, 0)
    tracker.finish(ask.positions)
    assert tracker.committable() == {("replans", 0): 3}


def test_a_topic_with_too_much_in_hand_is_not_fetched_until_some_is_finished():
    tracker = OffsetTracker()
    tracker.fetched("loads", 0, 7, size=2**25)
    assert (tracker.has_room("loads"), tracker.has_room("prices")) == (False, True)
    tracker.finish([Position("loads", 0, 7)])
    assert (tracker.has_room("loads"), tracker.committable()) == (True, {("loads", 0): 8})


def test_work_finished_from_before_a_rebalance_commits_nothing():
    tracker = OffsetTracker()
    tracker.fetched("loads", 0, 9, size=1)
    tracker.forget()
    tracker.fetched("loads", 0, 5, size=1)
    tracker.finish([Position("loads", 0, 9)])
    assert tracker.committable() == {("loads", 0): 5}


def test_only_waiting_without_progress_is_a_stall():
    watch = StallWatch(60)
    assert [watch.look({"replans": done}, now) for done, now in ((1, 0), (2, 50), (2, 100))] == [None] * 3
    assert watch.look({"replans": 2}, 111) == "replans"
    assert (watch.look({}, 112), watch.look({"replans": 2}, 500)) == (None, None)


def test_parsed_growers_are_kept_by_revision_and_the_least_recent_make_room():
    recent, loads = RecentGrowers(), {f"load:{number}": "" for number in range(4000)}
    for revision in "abac":
        recent.keep(recent.get(revision) or GrowerFacts({"revision": revision, **loads}))
    assert [revision for revision in "abc" if recent.get(revision)] == ["a", "c"]
