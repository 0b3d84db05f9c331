"""Which offsets may be committed."""

from wheatblend.positions import Position
from wheatblend.worker.consuming.offsets import OffsetTracker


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
