"""The wait for a plan's refinement, without which one price move could alert twice."""

import asyncio
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from unittest.mock import AsyncMock

from fakeredis import FakeAsyncRedis

from tests.service.alerts.farm import lines, opening
from wheatblend.alerts.evaluator import Evaluator
from wheatblend.alerts.last_alerts import LastAlerts
from wheatblend.alerts.policy import Policy
from wheatblend.planning.effort import Effort
from wheatblend.planning.ledger import Ledger
from wheatblend.planning.state import PlanningState
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.events.wire import decode, encode

ASH = Account("ash", "port")


def told_after_each_look(slices_left, patience):
    ledger = Ledger(Effort(seconds=None, iterations=1))
    for line in lines(opening()):
        ledger.apply(decode(line))
    snapshot = SimpleNamespace(
        account=ASH, market=ledger.market("port"), plan=encode(ledger.plan(ASH)), status=None, revision=""
    )
    store = AsyncMock(**{"snapshots.return_value": [snapshot], "grower.return_value": ledger.grower(ASH)})

    async def look():
        last_alerts, told = LastAlerts(FakeAsyncRedis(), "test", partitions=1), []
        await last_alerts.forget(ASH)
        await last_alerts.begin("one")
        evaluator = Evaluator(
            store,
            last_alerts,
            AsyncMock(),
            policy=Policy(),
            patience=patience,
            link=lambda *_: "",
            deployment="",
        )
        for slices in slices_left:
            snapshot.state = PlanningState(slices_left=slices).model_dump_json()
            await last_alerts.schedule({ASH: datetime.now(UTC)})
            await evaluator.look([0], "one")
            told.append((await last_alerts.recall([ASH]))[0].alert is not None)
        return told

    return asyncio.run(look())


def test_an_alert_waits_until_its_plan_is_refined():
    assert told_after_each_look([5, 2, 0], timedelta(hours=1)) == [False, False, True]


def test_it_does_not_wait_for_ever_while_prices_keep_moving():
    assert told_after_each_look([5, 5], timedelta(microseconds=1)) == [False, True]
