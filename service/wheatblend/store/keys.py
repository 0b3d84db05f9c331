"""Where everything is in Redis."""

from dataclasses import dataclass
from typing import Literal, get_args

from wheatblend_schemas.events.envelope import Account, escape

MarketPart = Literal["facts", "growers", "summaries", "statuses"]
"""Hashes of entries and, by grower, of each one's summary and status; `growers` is a set."""
AccountPart = Literal["facts", "loads", "answers", "state", "history", "offers"]
"""Three hashes of entries, so that each can be read without the others; what was last published; lists."""
Agenda = Literal["due", "refine"]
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
    def markets(self) -> str:
        return f"{self.prefix}:markets"

    def market(self, name: str, part: MarketPart) -> str:
        return f"{self.prefix}:market:{escape(name)}:{part}"

    def account(self, account: Account, part: AccountPart) -> str:
        return f"{self.prefix}:account:{account.key}:{part}"

    def all_of(self, account: Account) -> list[str]:
        return [self.account(account, part) for part in get_args(AccountPart)]

    def agenda(self, agenda: Agenda, partition: int) -> str:
        return f"{self.prefix}:{agenda}:{partition}"
