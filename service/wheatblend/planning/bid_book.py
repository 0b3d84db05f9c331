"""A market's bids, and how much of each limited one its growers have used up."""

import json
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property, lru_cache

from wheatblend.planning.facts import BID_TOTAL, NOTHING, Entries, digest, named, time_of, value_of
from wheatblend_schemas.events.commits import BidTotal
from wheatblend_schemas.outlets import Bid
from wheatblend_schemas.spelling import Spelling

_ZERO = Decimal("0.00")


@lru_cache(maxsize=8192)
def _read_bid(text: str, spelling: Spelling | None) -> Bid:
    """Most bids stay as they are from one tick to the next."""
    bid = Bid.model_validate_json(text)
    return spelling.outlet(bid) if spelling else bid


@lru_cache(maxsize=8192)
def _read_total(text: str) -> BidTotal:
    """Every grower's replan asks what is left of each limited bid."""
    return BidTotal.model_validate_json(text)


def bids_ended_before(entries: Entries, time: datetime) -> dict[str, str]:
    """The entries of the bids that had expired or been withdrawn by then. It needs no usable standard."""
    bids = {name: entry for name, entry in entries.items() if name.startswith("bid:")}
    return {name: entry for name, entry in bids.items() if (end := _end_of(entry)) and end < time}


def _end_of(entry: str) -> datetime | None:
    if (text := value_of(entry)) == NOTHING:
        return time_of(entry)
    expires = json.loads(text).get("expires")
    return datetime.fromisoformat(expires) if expires else None


@dataclass(frozen=True)
class BidBook:
    """A view of a market's entries."""

    entries: Entries
    spelling: Spelling | None

    @cached_property
    def bids(self) -> dict[str, Bid]:
        """All that have not been withdrawn, live or not, by id."""
        texts = {bid_id: value_of(entry) for bid_id, entry in named(self.entries, "bid").items()}
        return {bid_id: _read_bid(text, self.spelling) for bid_id, text in texts.items() if text != NOTHING}

    def live(self, now: datetime) -> list[Bid]:
        return [bid for bid in self.bids.values() if bid.is_live(now)]

    @property
    def times(self) -> list[datetime]:
        """When bids begin and expire."""
        return [time for bid in self.bids.values() for time in (bid.starts, bid.expires) if time]

    def sold(self, bid_id: str) -> Decimal:
        """By all growers, while it had a limit. A bid that is sent again does not start afresh."""
        return total.tonnes if (total := self._total(bid_id)) else _ZERO

    def left(self, bid: Bid) -> Decimal | None:
        """None if it has no limit."""
        return None if bid.tonnes is None else max(_ZERO, bid.tonnes - self.sold(bid.bid_id))

    def total_after(self, bid_id: str, tonnes: Decimal) -> BidTotal:
        """Once so many more tonnes are sold to it, or with a negative number given back."""
        sequence = total.sequence if (total := self._total(bid_id)) else 0
        return BidTotal(sequence=sequence + 1, tonnes=self.sold(bid_id) + tonnes)

    def digest(self, now: datetime) -> str:
        """Changes with any live bid, or what is left of it. It is empty if none is live."""
        live = [(value_of(self.entries[f"bid:{bid.bid_id}"]), self.left(bid)) for bid in self.live(now)]
        return digest(*live) if live else ""

    def _total(self, bid_id: str) -> BidTotal | None:
        entry = self.entries.get(f"{BID_TOTAL}:{bid_id}")
        return _read_total(value_of(entry)) if entry else None
