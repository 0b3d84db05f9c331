"""What goes into a decision on one account, and what comes out."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from wheatblend.planning.facts import digest
from wheatblend.planning.market import MarketFacts, Terms
from wheatblend.planning.state import PlanningState
from wheatblend_schemas.events.envelope import Account, Cause, Event
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged


@dataclass(frozen=True)
class Last:
    """What was last published for an account."""

    plan: Event[PlanPublished] | None = None
    status: Event[StatusChanged] | None = None
    state: PlanningState = PlanningState()  # noqa: RUF009 (immutable)
    version: int = 0
    """The next plan's version must be above this."""
    status_version: int = 0

    def after(self, outcome: "Outcome") -> "Last":
        """What was last published, once this outcome has been."""
        return Last(
            plan=outcome.plan or self.plan,
            status=outcome.status or self.status,
            state=outcome.state,
            version=self.version + bool(outcome.plan),
            status_version=self.status_version + bool(outcome.status),
        )


@dataclass(frozen=True)
class Case:
    """All that a decision rests on, apart from the grower's own facts, which are costly to read."""

    account: Account
    market: MarketFacts
    last: Last
    now: datetime
    revision: str
    """An opaque token that changes whenever the grower's facts do."""
    min_gain: Decimal
    """The default, for a grower who has set none."""
    cause: Cause | None = None

    @property
    def terms(self) -> Terms:
        return self.market.terms(self.now)

    def facts(self, grower_digest: str) -> str:
        """The digest of everything that a plan depends on."""
        return digest(grower_digest, self.terms.text)


SolveKind = Literal["cached", "quick", "refine", "scout"]
"""What came before the answer: no search, a quick one, or a slice at today's prices or near them."""


class Solve(NamedTuple):
    """What was done for an outcome, for the metrics and for sharing out time."""

    kind: SolveKind
    searched: float
    """Seconds."""
    refused_lots: int = 0
    disproved_bounds: int = 0


@dataclass(frozen=True)
class Outcome:
    """What to store and publish."""

    state: PlanningState
    plan: Event[PlanPublished] | None = None
    status: Event[StatusChanged] | None = None
    warm_state: bytes | None = None
    """The cached plans, as a hint for a worker that does not have them in memory. None keeps the old."""
    table: bytes | None = None
    """Those plans' tonnes by grade, for estimates at other bids."""
    due: datetime | None = None
    """When the account must be looked at again, even if no event comes."""
    solve: Solve | None = None

    @property
    def events(self) -> list[Event[PlanPublished] | Event[StatusChanged]]:
        return [event for event in (self.plan, self.status) if event]
