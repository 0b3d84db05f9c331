"""What goes into a decision on one account, and what comes out."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Literal

from pydantic import AwareDatetime

from wheatblend.planning.market import MarketFacts
from wheatblend_schemas.events.envelope import Account, Cause, Event
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged
from wheatblend_schemas.values import Record


class Notes(Record):
    """What the planner remembers of its last turn. Without them it only does more work."""

    format: Literal[1] = 1
    facts: str = ""
    """Those of the last plan, unless that must be published afresh."""
    grower_digest: str = ""
    rules_digest: str = ""
    revision: str = ""
    """While the grower's facts are at this revision, `grower_digest` is theirs and no load need be read."""
    slices_left: int = 0
    failures: int = 0
    """Solves that have failed in a row."""
    rest_until: AwareDatetime | None = None
    """Set when solving this grower has brought workers down: no solve is begun before then."""
    refused: bool = False
    """The broker refused a plan, and no status has said since that all is well."""

    @property
    def on_trial(self) -> bool:
        """The stored plan is one that the broker would not take, so the next may fare no better."""
        return self.refused and not self.facts


@dataclass(frozen=True)
class Last:
    """What was last published for an account."""

    plan: Event[PlanPublished] | None = None
    status: Event[StatusChanged] | None = None
    notes: Notes = Notes()  # noqa: RUF009 (immutable)
    version: int = 0
    """The next plan's version must be above this."""
    status_version: int = 0


@dataclass(frozen=True)
class Case:
    """All that a decision rests on, apart from the grower's own facts, which are costly to read."""

    account: Account
    market: MarketFacts
    last: Last
    now: datetime
    revision: str
    """Of the grower's facts: opaque, and new after any change to them."""
    min_gain: Decimal
    """For a grower who has set none."""
    cause: Cause | None = None


@dataclass(frozen=True)
class Outcome:
    """What to store and publish."""

    notes: Notes
    plan: Event[PlanPublished] | None = None
    status: Event[StatusChanged] | None = None
    warm_state: str | None = None
    """A new hint for the next solve; None keeps the old."""
    due: datetime | None = None
    """When the account must be looked at again, even if no event comes."""

    @property
    def events(self) -> list[Event[PlanPublished] | Event[StatusChanged]]:
        return [event for event in (self.plan, self.status) if event]
