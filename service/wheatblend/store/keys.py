"""Where everything is in Redis."""

from dataclasses import dataclass
from typing import Literal, get_args

from wheatblend_schemas.events.envelope import Account, escape

MarketPart = Literal["facts", "growers", "summaries", "statuses", "tables"]
"""Hashes of entries and, by grower, of each one's summary, status and plan table; `growers` is a set."""
AccountPart = Literal["facts", "loads", "answers", "state", "history", "offers"]
"""Three hashes of entries, so that each can be read without the others; what was last published; lists."""
AgendaName = Literal["due", "refine"]
"""Sorted sets of accounts by time, for each partition of the replans topic."""


@dataclass(frozen=True)
class Keys:
    prefix: str

    @property
    def marker(self) -> str:
        """Says which format the store has, and whether it can be trusted."""
        return f"{self.prefix}:store"

    @property
    def offsets(self) -> str:
        """For each `topic:partition`, the offset before which every record has been applied."""
        return f"{self.prefix}:offsets"

    @property
    def inventory(self) -> str:
        """A hash with a field for each key that should exist."""
        return f"{self.prefix}:inventory"

    @property
    def checkpoints(self) -> str:
        """For each market and account, which records of the checkpoints topic hold a copy of it."""
        return f"{self.prefix}:checkpoints"

    def lease(self, name: str) -> str:
        return f"{self.prefix}:lease:{name}"

    @property
    def markets(self) -> str:
        return f"{self.prefix}:markets"

    def market(self, name: str, part: MarketPart) -> str:
        return f"{self.prefix}:market:{escape(name)}:{part}"

    def past_bids(self, market: str) -> str:
        """A hash of the entries of bids that have ended."""
        return f"{self.prefix}:market:{escape(market)}:past-bids"

    def account(self, account: Account, part: AccountPart) -> str:
        return f"{self.prefix}:account:{account.key}:{part}"

    def of_account(self, account: Account) -> dict[str, str]:
        """All of an account's keys, under the names that scripts use. So are the next two."""
        stem = f"{self.prefix}:account:{account.key}"
        return {part: f"{stem}:{part}" for part in get_args(AccountPart)}

    def of_market(self, name: str) -> dict[str, str]:
        stem = f"{self.prefix}:market:{escape(name)}"
        return {
            "market_facts" if part == "facts" else part: f"{stem}:{part}" for part in get_args(MarketPart)
        }

    def of_facts(self, subject: Account) -> list[str]:
        """The hashes that hold an account's entries or, if it names no grower, its market's."""
        if not subject.grower:
            return [self.past_bids(subject.market), self.market(subject.market, "facts")]
        return [self.account(subject, part) for part in ("facts", "loads", "answers")]

    def agendas(self, partition: int) -> dict[str, str]:
        return {agenda: self.agenda(agenda, partition) for agenda in get_args(AgendaName)}

    def agenda(self, agenda: AgendaName, partition: int) -> str:
        return f"{self.prefix}:{agenda}:{partition}"
