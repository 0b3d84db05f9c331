"""The service in memory: the workers' decisions with no servers, one event at a time."""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

from wheatblend.planning.case import Case, Last
from wheatblend.planning.decisions import Grounds, decide
from wheatblend.planning.effort import Effort
from wheatblend.planning.facts import Entries, Facts, facts_of, facts_of_refusal
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.market import MarketFacts
from wheatblend.planning.offers import OFFERS_KEPT, Offer
from wheatblend.planning.repeats import is_repeat
from wheatblend.planning.replan import failed, replan, revalue
from wheatblend.planning.workspace import Workspace
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.commits import Answer, Request
from wheatblend_schemas.events.envelope import Account, Cause, Data, Event
from wheatblend_schemas.events.plans import PlanPublished
from wheatblend_schemas.events.wire import UnusableStandard


@dataclass
class _Stored:
    """All that is kept of one account."""

    entries: dict[str, str] = field(default_factory=dict)
    revision: int = 0
    last: Last = field(default_factory=Last)
    workspace: Workspace = field(default_factory=Workspace)
    due: datetime | None = None
    offers: deque[Offer] = field(default_factory=lambda: deque(maxlen=OFFERS_KEPT))
    answers: dict[str, Event[Answer]] = field(default_factory=dict)


class Ledger:
    """Each method that changes it returns the events that the workers would publish."""

    def __init__(self, effort: Effort | None = None, min_gain: Decimal = Decimal(1)) -> None:
        self._effort, self._min_gain = effort or Effort(), min_gain
        self._markets: defaultdict[str, dict[str, str]] = defaultdict(dict)
        self._accounts: defaultdict[Account, _Stored] = defaultdict(_Stored)

    def market(self, name: str) -> MarketFacts:
        return MarketFacts(dict(self._markets.get(name, {})))

    def grower(self, account: Account) -> GrowerFacts:
        return GrowerFacts(dict(self._accounts.get(account, _Stored()).entries))

    def plan(self, account: Account) -> Event[PlanPublished] | None:
        return self._accounts.get(account, _Stored()).last.plan

    def apply(self, event: Event[Data], now: datetime | None = None) -> list[Event[Data]]:
        """Record a fact, or decide a request. What a worker would make a dead letter changes nothing."""
        now, data = now or event.time, event.data
        if self.market(data.market).retired:
            return []
        if not isinstance(data, Request):
            return self._record(facts_of(event), now, event.cause)
        stored = self._accounts[data.account]
        if data.request_id not in stored.answers:
            market, grower = self.market(data.market), self.grower(data.account)
            plan = stored.last.plan.data.plan if stored.last.plan else None
            grounds = Grounds(market, grower, stored.offers, stored.last.version, plan, now)
            stored.answers[data.request_id] = decide(data, grounds)
        answer = stored.answers[data.request_id]
        if not is_repeat(data, answer.data):
            return []
        return [answer, *self._record(facts_of(answer), now, answer.cause)]

    def refuse(self, error: InputError, now: datetime) -> list[Event[Data]]:
        """Take note of an event that could not be read: an unusable standard holds its market."""
        if isinstance(error, UnusableStandard) and (facts := facts_of_refusal(error)):
            return self._record(facts, now, error.envelope.cause)
        return []

    def next_due(self) -> datetime | None:
        return min((stored.due for stored in self._accounts.values() if stored.due), default=None)

    def advance(self, now: datetime) -> list[Event[Data]]:
        """Let time pass: bids expire, deadlines come and failed solves are tried again."""
        events: list[Event[Data]] = []
        while (due := self.next_due()) and due <= now:
            for account in [account for account, stored in self._accounts.items() if stored.due == due]:
                events += self._replan(account, due, None)
        return events

    def _record(self, facts: Facts, now: datetime, cause: Cause) -> list[Event[Data]]:
        of_market, accounts = facts.of_market, []
        _keep_later(self._markets[facts.market], of_market)
        if facts.grower is not None:
            accounts = [Account(facts.grower, facts.market)]
            stored = self._accounts[accounts[0]]
            stored.revision += 1
            _keep_later(
                stored.entries, {name: e for name, e in facts.entries.items() if name not in of_market}
            )
        if of_market:
            accounts = [account for account in self._accounts if account.market == facts.market]
        return [event for account in accounts for event in self._replan(account, now, cause)]

    def _replan(self, account: Account, now: datetime, cause: Cause | None) -> list[Event[Data]]:
        stored, grower = self._accounts[account], self.grower(account)
        last = stored.last
        case = Case(
            account, self.market(account.market), last, now, str(stored.revision), self._min_gain, cause
        )
        try:
            outcome = revalue(case) or replan(case, grower, self._effort, stored.workspace)
        except Exception as error:  # One grower's failure harms no other.
            outcome = failed(case, grower, f"{type(error).__name__}: {error}")
        stored.last, stored.due = last.after(outcome), outcome.due
        if outcome.plan and outcome.plan.data.change != "repriced":
            stored.offers.append(Offer.of(outcome.plan.data))
        return [*outcome.events]


def _keep_later(known: dict[str, str], new: Entries) -> None:
    for name, entry in new.items():
        known[name] = max(entry, known.get(name, ""))
