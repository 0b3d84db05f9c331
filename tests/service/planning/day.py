"""The service in memory, with a clock that a test moves on."""

from tests.service.small_market import SmallMarket, at
from wheatblend.planning.effort import Effort
from wheatblend.planning.ledger import Ledger
from wheatblend_schemas.events.commits import Answer
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged


def new_ledger():
    return Ledger(Effort(seconds=None, iterations=1))


class Day(SmallMarket):
    def __init__(self):
        super().__init__("port")
        self.ledger, self.minute, self.published = new_ledger(), 0, []

    def send(self, *all_data):
        """One a minute. Returns the data that the last led to."""
        for data in all_data:
            self.minute += 1
            events = self.note(self.ledger.apply(at(self.minute, data)))
        return events

    def note(self, events):
        self.published += events
        return [event.data for event in events]

    def last(self, model):
        return [event.data for event in self.published if isinstance(event.data, model)][-1]

    plan = property(lambda self: self.last(PlanPublished))
    status = property(lambda self: self.last(StatusChanged))
    answer = property(lambda self: self.last(Answer))


def opened(**rules):
    day = Day()
    day.send(*day.opening(**rules))
    return day
