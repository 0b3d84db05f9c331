"""The queue of growers who wait for a plan."""

from wheatblend.positions import Position
from wheatblend.worker.consuming.offsets import OffsetTracker
from wheatblend.worker.replanning.backlog import Backlog, Task
from wheatblend_schemas.events.envelope import Account


def test_a_stream_of_requests_for_some_growers_starves_no_other():
    backlog, served = Backlog(OffsetTracker()), []
    for _ in range(6):
        for grower in "abc":
            backlog.add(Task(Account(grower, "port"), 0))
        served += [task.account.grower for task in backlog.take(1)]
    assert "".join(served) == "abcabc"


def test_only_a_growers_latest_request_stays_uncommitted_and_merging_is_no_progress():
    backlog = Backlog(tracker := OffsetTracker())
    for offset in range(3):
        tracker.fetched("replans", 0, offset, size=1)
        backlog.add(Task(Account("ash", "port"), 0, positions=[Position("replans", 0, offset)]))
    (task,) = backlog.take(9)
    assert (tracker.committable(), tracker.finished["replans"]) == ({("replans", 0): 2}, 0)
    tracker.finish(task.positions)
    assert tracker.committable() == {("replans", 0): 3}
