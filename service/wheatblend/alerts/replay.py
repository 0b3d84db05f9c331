"""A recorded day, run through the planner and the alerts' decision with no servers and no waiting."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from wheatblend.alerts.decision import Situation, alert_event, decide, is_stopped, verify_afresh
from wheatblend.alerts.outline import PlanOutline
from wheatblend.alerts.policy import Policy
from wheatblend.planning.ledger import Ledger
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Account, Data, Event
from wheatblend_schemas.events.growers import GrowerConfigured, GrowerSettings
from wheatblend_schemas.events.plans import AlertRaised, PlanPublished, StatusChanged
from wheatblend_schemas.events.wire import INPUTS, UnusableStandard, decode

_MOST_PROBLEMS_A_LINE = 3

Entry = Event[Data] | UnusableStandard


@dataclass
class Recording:
    entries: list[Entry] = field(default_factory=list)
    """In order of time."""
    refusals: list[str] = field(default_factory=list)
    """Why lines would have been dead letters."""
    outputs: int = 0
    """Lines that the service wrote itself, which are left out."""


def read_recording(lines: Iterable[bytes]) -> Recording:
    """One structured event to a line. Topics may follow one another, as the events are sorted."""
    recording = Recording()
    for number, line in enumerate(lines, start=1):
        if not line.strip():
            continue
        try:
            event = decode(line)
        except InputError as error:
            recording.refusals.append(f"line {number}: {'; '.join(error.problems[:_MOST_PROBLEMS_A_LINE])}")
            if isinstance(error, UnusableStandard):
                recording.entries.append(error)
            continue
        if isinstance(event.data, INPUTS):
            recording.entries.append(event)
        else:
            recording.outputs += 1
    recording.entries.sort(key=_time_of)
    return recording


def _time_of(entry: Entry) -> datetime:
    return entry.envelope.time if isinstance(entry, UnusableStandard) else entry.time


@dataclass
class Variant:
    """The alerts under one choice of settings."""

    overrides: GrowerSettings
    """These take the place of each grower's own."""
    alerts: list[Event[AlertRaised]] = field(default_factory=list)
    told: dict[Account, Event[AlertRaised]] = field(default_factory=dict)
    held: dict[Account, datetime] = field(default_factory=dict)


class Replay:
    """Plans do not depend on alerts, so one run of the planner serves all the variants."""

    def __init__(self, ledger: Ledger, policy: Policy, variants: Sequence[Variant]) -> None:
        self._ledger, self._policy, self._variants = ledger, policy, variants
        self._statuses: dict[Account, StatusChanged] = {}

    def run(self, entries: Iterable[Entry]) -> Iterator[Event[Data]]:
        """What would have been published, with the first variant's alerts. Ends once nothing is held back."""
        for entry in entries:
            now = _time_of(entry)
            while (due := self._next_due()) and due <= now:
                yield from self._follow(self._ledger.advance(due), due)
            if isinstance(entry, UnusableStandard):
                yield from self._follow(self._ledger.refuse(entry, now), now)
            else:
                configured = [entry.data.account] if isinstance(entry.data, GrowerConfigured) else []
                yield from self._follow(self._ledger.apply(entry), now, configured)
        while any(variant.held for variant in self._variants) and (due := self._next_due()):
            yield from self._follow(self._ledger.advance(due), due)

    def _next_due(self) -> datetime | None:
        times = [
            self._ledger.next_due(),
            *(time for variant in self._variants for time in variant.held.values()),
        ]
        return min(filter(None, times), default=None)

    def _follow(
        self, published: Sequence[Event[Data]], now: datetime, configured: Sequence[Account] = ()
    ) -> Iterator[Event[Data]]:
        yield from published
        changed = list(configured)
        for data in (event.data for event in published):
            if isinstance(data, StatusChanged):
                self._statuses[data.account] = data
            if isinstance(data, PlanPublished | StatusChanged):
                changed.append(data.account)
        for variant in self._variants:
            released = [account for account, until in variant.held.items() if until <= now]
            for account in dict.fromkeys(changed + released):
                if (alert := self._check(variant, account, now)) and variant is self._variants[0]:
                    yield alert

    def _check(self, variant: Variant, account: Account, now: datetime) -> Event[AlertRaised] | None:
        variant.held.pop(account, None)
        market = self._ledger.market(account.market)
        if market.retired or (plan := self._ledger.plan(account)) is None:
            return None
        grower, told = self._ledger.grower(account), variant.told.get(account)
        policy = self._policy.overlaid(grower.settings).overlaid(variant.overrides)
        last = told.data if told else None
        baseline, valuation, newest = verify_afresh(market, grower, last, plan.data, now)
        outline = PlanOutline.model_validate(plan.data, from_attributes=True)
        situation = Situation(
            baseline, valuation, outline, is_stopped(market, self._statuses.get(account), now)
        )
        if (raised := decide(situation, plan.data, newest, last, policy.alert_threshold)) is None:
            return None
        if (earliest := policy.earliest(now, told.time if told else None)) > now:
            variant.held[account] = earliest
            return None
        variant.told[account] = alert = alert_event(raised, now, "replay")
        variant.alerts.append(alert)
        return alert
