"""A grower's planning state: the states that it can be in, and every transition between them.

                planned               restored
        NONE ------------> PUBLISHED <--------> REPUBLISH
                            |     ^    planned
                    refused |     | planned
                            v     |
                      REFUSED <-> RETRIED
                    planned ->   <- refused

`blocked` and `failed` leave the plan's state as it is. The record is stored beside the plan. If it is lost,
the planner starts from NONE, and only does more work.
"""

from datetime import datetime, timedelta
from decimal import Decimal
from enum import Enum, IntEnum, StrEnum, auto
from typing import Any, Literal, Self

from pydantic import AwareDatetime, model_validator

from wheatblend.planning.priority import SearchRecord
from wheatblend_schemas.values import Record

MOST_CRASHES = 3
_FIRST_RETRY, _LONGEST_RETRY = timedelta(seconds=5), timedelta(minutes=10)


class PlanState(StrEnum):
    """What is known of the stored plan."""

    NONE = "none"
    """There is none, or nothing is known of the facts that it was made from."""
    PUBLISHED = "published"
    """It was made from `facts`. If Kafka has not yet confirmed it, it is sent again unchanged."""
    REPUBLISH = "republish"
    """Redis was restored. A paused worker may still send an older plan, so a higher version must follow."""
    REFUSED = "refused"
    """The broker will not take it. It is never sent again, and the next turn makes a new one."""
    RETRIED = "retried"
    """It replaces a refused plan. The status stays `failed` until the broker has taken it."""


class Attempt(IntEnum):
    """How this worker's last try at a replan ended. When two tasks merge, the greater value stands."""

    NOT_TRIED = 0
    NOT_PUBLISHED = 1
    """The solve finished, but the save or the send must be repeated. So it was not a crash."""
    REFUSED = 2
    """The broker refused the plan."""


class Clearance(Enum):
    """Whether a solve may begin."""

    SOLVE = auto()
    START_RESTING = auto()
    """Workers have died during each of this grower's last solves."""
    KEEP_RESTING = auto()


class PlanningState(Record):
    """What the planner remembers of a grower's last turn."""

    format: Literal[2] = 2
    plan: PlanState = PlanState.NONE
    facts: str | None = None
    """The digest of everything that the stored plan was made from. The next two are parts of it."""
    grower_digest: str | None = None
    rules_digest: str | None = None
    revision: str | None = None
    """While the grower's facts are at this revision, `grower_digest` holds and no load need be read."""
    market_digest: str | None = None
    """`Terms.digest` for the stored plan."""
    whole_version: int | None = None
    """The last version that was published whole. A stored plan above it is published as a valuation."""
    lots: str | None = None
    """A digest of the plan's lot ids and commit ids, so that a reader can tell without parsing the plan."""
    uplift: Decimal | None = None
    unblended: dict[str, Decimal] | None = None
    """The tonnes in no lot, by grade."""
    search: SearchRecord = SearchRecord()
    failures: int = 0
    """Solves that have failed in a row."""
    rest_until: AwareDatetime | None = None
    """No solve begins before this time."""

    @model_validator(mode="before")
    @classmethod
    def _from_format_1(cls, stored: Any) -> Any:
        """It had a flag `refused`, and empty `facts` for a plan that had to be published again."""
        if not isinstance(stored, dict) or stored.get("format") != 1:
            return stored
        if stored.get("refused"):
            plan = PlanState.RETRIED if stored.get("facts") else PlanState.REFUSED
        elif stored.get("facts"):
            plan = PlanState.PUBLISHED
        else:
            plan = PlanState.REPUBLISH if stored.get("grower_digest") else PlanState.NONE
        return {**stored, "format": 2, "plan": plan}

    @property
    def awaits_search(self) -> bool:
        """A better plan for the same facts may follow soon."""
        return self.search.owed

    def covers(self, facts: str) -> bool:
        """Whether the stored plan is the one to publish for these facts."""
        return self.plan in (PlanState.PUBLISHED, PlanState.RETRIED) and facts == self.facts

    def clearance(self, crashes: int, now: datetime) -> Clearance:
        """`crashes` counts the solves that were begun since the last save, and never finished."""
        if self.rest_until and now < self.rest_until:
            return Clearance.KEEP_RESTING
        return Clearance.START_RESTING if crashes >= MOST_CRASHES else Clearance.SOLVE

    def retry_time(self, now: datetime) -> datetime:
        """When to try again, if a solve fails now."""
        return now + min(_FIRST_RETRY * (1 << min(self.failures, 10)), _LONGEST_RETRY)

    def planned(self, **basis: Any) -> Self:
        """The stored plan is up to date. `basis` gives the fields that have changed."""
        if self.plan is PlanState.REFUSED:
            return self._with(**basis, plan=PlanState.RETRIED, rest_until=None)
        return self._with(**basis, plan=PlanState.PUBLISHED, rest_until=None, failures=0)

    def with_plan(self, *, whole_version: int, lots: str, uplift: Decimal, market_digest: str) -> Self:
        """Describe a new stored plan."""
        return self._with(whole_version=whole_version, lots=lots, uplift=uplift, market_digest=market_digest)

    def blocked(self) -> Self:
        """The market is held, or facts are missing."""
        return self._with(search=SearchRecord())

    def failed(self, rest_until: datetime | None = None) -> Self:
        return self._with(failures=self.failures + 1, search=SearchRecord(), rest_until=rest_until)

    def refused(self) -> Self:
        """The broker will not take the stored plan."""
        return self._with(plan=PlanState.REFUSED)

    def restored(self) -> Self:
        """Redis has been restored since this was saved."""
        after = {PlanState.PUBLISHED: PlanState.REPUBLISH, PlanState.RETRIED: PlanState.REFUSED}
        return self._with(plan=after.get(self.plan, self.plan))

    def _with(self, **fields: Any) -> Self:
        return self.model_copy(update=fields)
