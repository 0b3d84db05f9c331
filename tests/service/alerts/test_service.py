"""Alerts from an embedded `serve`."""

import asyncio
import re
from datetime import UTC, datetime
from uuid import uuid4

import pytest

from testbed import events
from tests.service.alerts.farm import an_alert, load, opening
from tests.service.running import until
from wheatblend.alerts.checks import Checks
from wheatblend.alerts.last_alerts import LastAlerts
from wheatblend.store.connection import connect
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.events.plans import AlertRaised, PlanPublished, StatusChanged
from wheatblend_schemas.events.wire import decode


class Farm:
    def __init__(self, service):
        self.service, self.market = service, uuid4().hex[:8]
        self.account = Account("ash", self.market)
        self.send(*opening(market=self.market))
        self.alert(1)

    def send(self, *sent):
        self.service.send(*(decode(event.encode()) for event in sent))

    def configure(self, **settings):
        self.send(events.grower_configured("ash", self.market, **settings))

    def tell_market(self, news):
        self.send(events.Event("settings", self.market, f"market.{news}", {"market": self.market}))

    def bid(self, h1):
        self.send(events.prices_changed(self.market, {"H1": h1}))
        self.service.wait_for(
            PlanPublished, lambda data: data.account == self.account and str(data.prices["H1"]) == h1
        )

    def alert(self, sequence):
        return self.service.wait_for(
            AlertRaised, lambda data: (data.account, data.sequence) == (self.account, sequence)
        )


def in_redis(service, action):
    prefix = service.settings.topic_prefix

    async def act():
        async with connect(service.settings) as redis:
            return await action(LastAlerts(redis, prefix), Checks(redis, prefix, partitions=1))

    return asyncio.run(act())


@pytest.fixture
def farm(service):
    return Farm(service)


def test_what_is_held_back_arrives_as_one_message_with_a_link(farm):
    farm.configure(alert_interval_seconds=86_400, min_gain=2)
    # The new least gain leads to a plan, which shows that the interval has been recorded too.
    farm.service.wait_for(PlanPublished, lambda data: data.account == farm.account and data.version > 1)
    farm.bid("396")
    farm.bid("390")
    farm.configure(alert_interval_seconds=1)
    alert = farm.alert(2).data
    assert (alert.reason, alert.gain) == ("gain", 800)
    assert alert.link == f"{farm.service.url}/g?grower=ash&market={farm.market}"


def test_price_moves_are_checked_without_reading_the_loads(farm):
    def plans_verified():
        page = farm.service.get("/metrics")[1]
        return re.search(r'wheatblend_alert_checks_total\{read="loads"\} (.*)', page)[1]

    before = plans_verified()
    for h1 in ("410", "397.5", "390"):
        farm.bid(h1)
    assert (farm.alert(2).data.gain, plans_verified()) == (800, before)


def test_a_lower_threshold_needs_no_new_plan(farm):
    farm.bid("397.5")
    farm.configure(alert_threshold=10)
    assert farm.alert(2).data.gain == 50


def test_a_status_withdraws_a_plan_and_a_retired_market_is_forgotten(farm):
    farm.tell_market("held")
    farm.service.wait_for(StatusChanged, lambda data: (data.account, data.status) == (farm.account, "held"))
    farm.send(events.loads_delivered("ash", farm.market, [load("A2", "H2", "11.95")]))
    alert = farm.alert(2).data
    assert (alert.reason, alert.lots) == ("invalid", None)
    farm.tell_market("retired")
    until(
        lambda: in_redis(farm.service, lambda last_alerts, _: last_alerts.get(farm.account)) is None,
        "no record",
    )


def test_an_alert_that_a_dead_host_stored_but_never_sent_goes_out_as_it_is(service):
    alert = an_alert(uuid4().hex)

    async def die_after_storing(last_alerts, checks):
        (claimed,) = await last_alerts.claim([alert], await last_alerts.epoch())
        await checks.add([alert.data.account], datetime.now(UTC))
        return claimed

    until(lambda: in_redis(service, die_after_storing), "the alerts to be ready")
    assert service.wait_for(AlertRaised, lambda data: data.account == alert.data.account) == alert
