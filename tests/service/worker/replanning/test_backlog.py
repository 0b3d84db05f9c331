"""The queues of growers who wait for a plan."""

from itertools import count

from tests.service.small_market import SmallMarket, at
from wheatblend.planning.state import Attempt
from wheatblend.positions import Position
from wheatblend.worker.consuming.offsets import OffsetTracker
from wheatblend.worker.replan_requests import ReplanRequest, Segment
from wheatblend.worker.replanning.backlog import Backlog, Round, Task
from wheatblend_schemas.events.envelope import Account


class Queues:
    """A backlog on one partition, in markets whose growers are a, b and c."""

    def __init__(self):
        self.tracker, self._offsets = OffsetTracker(), count()
        self.backlog = Backlog(self.tracker)

    def _record(self):
        position = Position("replans", 0, next(self._offsets))
        self.tracker.fetched(*position, size=1)
        return position

    def own(self, grower, market="port"):
        self.backlog.add(Task(Account(grower, market), 0, positions=[self._record()]))

    def tick(self, market="port", minute=0):
        request = ReplanRequest(cause=at(minute, SmallMarket().prices(), id=str(minute)).cause)
        self.backlog.add_round(Round(Segment(market, 0, 1), 0, request, [self._record()]))
        self.start()

    def start(self):
        for each in self.backlog.rounds_to_start():
            self.backlog.start(each, each.segment.accounts("abc"))

    def serve(self, most):
        self.last = self.backlog.take_own(most) or self.backlog.take_from_markets(most)
        for task in self.last:
            self.backlog.finish(task)
        self.start()
        return "".join(task.account.grower for task in self.last)

    committed = property(lambda self: self.tracker.committable()["replans", 0])


def test_a_stream_of_requests_for_some_growers_starves_no_other():
    queues, served = Queues(), ""
    for _ in range(6):
        for grower in "abc":
            queues.own(grower)
        served += queues.serve(1)
    assert served == "abcabc"


def test_only_a_growers_latest_request_stays_uncommitted_and_merging_is_no_progress():
    queues = Queues()
    for _ in range(3):
        queues.own("a")
    assert (queues.committed, queues.tracker.finished["replans"]) == (2, 0)
    assert (queues.serve(9), queues.committed) == ("a", 3)


def test_a_round_is_committed_only_with_its_last_grower():
    queues = Queues()
    queues.tick()
    assert (queues.serve(2), queues.committed) == ("ab", 0)
    assert (queues.serve(2), queues.committed, queues.backlog.has_work) == ("c", 1, False)


def test_ticks_during_a_round_share_one_more_and_name_the_newest_cause_at_once():
    queues = Queues()
    queues.tick()
    queues.serve(1)
    for minute in range(1, 100):
        queues.tick(minute=minute)
    assert (len(queues.backlog), queues.tracker.unfinished("replans")) == (2, 2)
    assert (queues.serve(9), queues.last[0].whole_request().cause.id) == ("bc", "99")
    assert (queues.serve(9), queues.serve(9), queues.committed) == ("abc", "", 100)


def test_a_growers_own_event_goes_first_and_they_keep_their_place_in_the_round():
    queues = Queues()
    queues.tick()
    queues.own("c")
    assert (queues.serve(9), queues.serve(9), queues.committed) == ("c", "abc", 2)


def test_a_refusal_in_a_round_is_dealt_with_once_by_whichever_turn_comes_first():
    queues = Queues()
    queues.tick()
    (task,) = queues.backlog.take_from_markets(1)
    task.attempt = Attempt.REFUSED
    queues.backlog.add(task, first=True)
    queues.own("a")
    attempts = [(queues.serve(1), queues.last[0].attempt) for _ in range(2)]
    assert attempts == [("a", Attempt.REFUSED), ("a", Attempt.NOT_TRIED)]


def test_markets_take_turns():
    queues = Queues()
    queues.tick("port")
    queues.tick("inland")
    order = [queues.serve(2) + queues.last[0].account.market[0] for _ in range(4)]
    assert order == ["abp", "abi", "cp", "ci"]


def test_a_task_from_before_a_rebalance_does_not_end_the_round_that_comes_again():
    queues = Queues()
    queues.tick()
    taken = queues.backlog.take_from_markets(9)
    queues.backlog.clear()
    queues.tick()
    for task in taken:
        queues.backlog.finish(task)
    assert (queues.tracker.finished["replans"], queues.serve(9)) == (0, "abc")


def test_a_rounds_age_counts_from_its_own_start(monkeypatch):
    queues, now = Queues(), [100.0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    queues.tick()
    now[0] += 5
    queues.tick(minute=1)
    assert queues.backlog.round_age == 5
    queues.serve(3)
    now[0] += 2
    assert queues.backlog.round_age == 2
    queues.serve(3)
    assert queues.backlog.round_age == 0
