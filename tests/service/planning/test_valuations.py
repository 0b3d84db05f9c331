"""When a market's plans go out as small valuation events, and that a reader can rebuild them."""

from decimal import Decimal

import pytest

from tests.service.planning.day import Day
from tests.service.small_market import after, load
from wheatblend.planning.case import Case, Last
from wheatblend.planning.effort import Effort
from wheatblend.planning.replan import replan
from wheatblend.worker.replanning.publisher import record_of
from wheatblend_schemas.events.markets import MarketConfigured
from wheatblend_schemas.events.plans import PlanPublished
from wheatblend_schemas.events.valuations import PlanValued, apply_valuation
from wheatblend_schemas.events.wire import decode


class Wire(Day):
    """Plans as a worker would put them on the topic."""

    def __init__(self, *more):
        super().__init__()
        self.before = Last()
        self.whole = self.publish(*self.opening(), *more)

    def publish(self, *all_data):
        self.send(*all_data)
        market, grower = self.ledger.market(self.name), self.ledger.grower(self.account)
        case = Case(self.account, market, self.before, after(self.minute), str(self.minute), Decimal(1))
        outcome = replan(case, grower, Effort(None, 1))
        self.before = self.before.after(outcome)
        return decode(record_of(outcome.plan, None, outcome.state).value)


CHOSEN = MarketConfigured(market="port", valuation_events=True)


def test_a_market_gets_whole_plans_until_it_chooses_and_after_it_changes_back():
    wire = Wire()
    choices = (
        [],
        [CHOSEN],
        [MarketConfigured(market="port")],
        [CHOSEN.model_copy(update={"valuation_events": False})],
    )
    sent = [wire.publish(*choice, wire.prices(H=250 + n)) for n, choice in enumerate(choices)]
    assert [type(event.data) for event in sent] == [PlanPublished, PlanValued, PlanValued, PlanPublished]


def test_the_whole_plan_and_any_later_valuation_give_the_stored_plan():
    wire = Wire(CHOSEN)
    for prices, uplift in (({"H": 250}, 3000), ({"H": 255, "A": 225}, 3000), ({"A": 215}, 4000)):
        valuation = wire.publish(wire.prices(**prices))
        assert (valuation.data.whole_version, valuation.data.uplift) == (1, uplift)
        assert apply_valuation(wire.whole.data, valuation) == wire.before.plan


@pytest.mark.parametrize(
    "change",
    [
        lambda wire: wire.prices(H=None),
        lambda wire: wire.loads(load("L3", 5)),
        lambda wire: wire.loads(load("L1", 11.6)),
        lambda wire: wire.standard(currency="USD"),
    ],
)
def test_any_change_but_of_value_is_published_whole(change):
    wire = Wire(CHOSEN)
    assert isinstance(wire.publish(change(wire)).data, PlanPublished)
    valuation = wire.publish(wire.prices(A=221))
    assert valuation.data.whole_version == 2
    assert apply_valuation(wire.whole.data, valuation) is None


def test_the_first_plan_after_a_restore_is_whole():
    wire = Wire(CHOSEN)
    wire.before = Last(wire.before.plan, None, wire.before.state.restored(), 1000)
    assert isinstance(wire.publish(wire.prices(H=250)).data, PlanPublished)
