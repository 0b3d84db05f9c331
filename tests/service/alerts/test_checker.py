"""The service's quick checks, from a kept baseline, against `replay`, which verifies everything."""

import asyncio
import random
from datetime import timedelta

import pytest

from testbed import events
from tests.service.alerts.farm import (
    NOON,
    alerts_of,
    bid,
    configured,
    contract,
    corrected,
    held,
    lines,
    opening,
    prices,
)
from wheatblend.alerts.checker import Checker, Held
from wheatblend.alerts.decision import alert_event
from wheatblend.alerts.policy import Policy
from wheatblend.planning.effort import Effort
from wheatblend.planning.facts import digest
from wheatblend.planning.ledger import Ledger
from wheatblend.planning.priority import SearchRecord
from wheatblend.planning.state import PlanningState
from wheatblend.store.latest_plans import LatestPlan
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.events.plans import AlertRaised, PlanPublished
from wheatblend_schemas.events.wire import decode, encode

ASH = Account("ash", "port")
WAIT = timedelta(seconds=10)


class Day:
    """Stands in for the store and the last alerts, with a Ledger as the planner."""

    def __init__(self, wait=timedelta(0)):
        self.ledger, self.alerts, self.load_reads = Ledger(Effort(seconds=None, iterations=1)), [], 0
        self.checker, self.basis = Checker(self, self, Policy(), wait), {}

    async def grower(self, account):
        self.load_reads += 1
        return self.ledger.grower(account)

    async def get(self, _):
        return self.alerts[-1] if self.alerts else None

    def apply(self, line):
        event = decode(line)
        if any(isinstance(each.data, PlanPublished) for each in self.ledger.apply(event)):
            rules = self.ledger.market("port").rules_digest(event.time)
            self.basis = {"plan": "published", "facts": "", "revision": self.revision, "rules_digest": rules}
        return event.time

    @property
    def revision(self):
        return digest(*self.ledger.grower(ASH).entries.values())

    def check(self, now, searching=False, only_restored=False):
        plan = self.ledger.plan(ASH)
        state = PlanningState(**self.basis, search=SearchRecord(owed=searching))
        latest = LatestPlan(
            account=ASH,
            market=self.ledger.market("port"),
            plan=plan and encode(plan),
            status=None,
            revision=self.revision,
            state=None if only_restored else state.model_dump_json(),
        )
        outcome = asyncio.run(self.checker.check(latest, len(self.alerts), now))
        if isinstance(outcome, AlertRaised):
            self.alerts.append(alert_event(outcome, now, "replay"))
        return outcome

    def run(self, day):
        for line in lines(day):
            self.check(self.apply(line))
        return self.alerts


def random_day(seed):
    dice = random.Random(seed)
    day = opening(fees={"per_tonne_moved": "0.5"})
    for _ in range(40):
        ungraded = {"load_id": "A5", "tonnes": "20", "quality": {"protein": "13.5"}}
        day += dice.choices(
            [
                [prices(H1=dice.randint(375, 410), H2=dice.randint(376, 386), ASW1=362)],
                [corrected("A2", "H2", dice.choice(["11.9", "12", "12.4"]))],
                [prices(**{dice.choice(["H1", "ASW1"]): None})],
                [held(), corrected("A1", "H1", dice.choice(["13.5", "14"])), held(on=False)],
                [configured(alert_threshold=dice.choice([0, 100, 600]))],
                [events.loads_delivered("ash", "port", [ungraded])],
                [bid(H2=dice.randint(378, 392))],
                [contract(dice.choice([50, 150]), H1=395)],
            ],
            weights=[20, 2, 2, 1, 1, 0.5, seed % 2, seed % 2],
        )[0]
    return day


@pytest.mark.parametrize("seed", range(6))
def test_they_raise_the_same_alerts(seed):
    day = random_day(seed)
    assert len(expected := alerts_of(day)) > 5
    assert Day().run(day) == expected


def test_price_moves_read_no_loads_even_when_they_raise_alerts():
    day = Day()
    alerts = day.run([*opening(), *(prices(H1=h1) for h1 in (410, 397.5, 390, 391, 420))])
    assert ([alert.data.gain for alert in alerts], day.load_reads) == ([1000, 800, 2200], 1)


def test_one_move_gives_one_message_on_the_plan_that_the_search_ends_with():
    day, (*start, answer, searched) = Day(WAIT), lines([*opening(), prices(H1=396), prices(H1=390)])
    for line in start:
        day.check(day.apply(line))
    day.apply(answer)
    assert NOON < day.check(NOON, searching=True).until < NOON + WAIT
    day.apply(searched)
    assert day.check(NOON + WAIT / 2).gain == 800


def test_the_wait_for_a_search_ends_while_prices_keep_moving():
    day, now, checks = Day(WAIT), NOON, 0
    for line in lines(opening()):
        day.apply(line)
    while isinstance(outcome := day.check(now, searching=True), Held):
        now, checks = outcome.until, checks + 1
    assert (outcome.reason, now) == ("first", NOON + WAIT)
    assert checks < 10


def test_a_plan_that_has_only_been_restored_waits_for_the_one_that_follows():
    day = Day()
    *_, now = map(day.apply, lines(opening()))
    assert (day.check(now, only_restored=True), day.load_reads) == (None, 0)
    assert day.check(now).reason == "first"
