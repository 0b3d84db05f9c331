"""A market small enough to work out by hand.

Grade H takes protein from 11 and costs 240; grade A takes any and costs 220. The grower has 100 t at 11.5
(H) and 100 t at 10.5 (A). One H lot of both averages exactly 11, and earns 100 t x 20 = 2,000.
"""

from datetime import UTC, datetime, timedelta
from uuid import uuid4

from wheatblend_schemas.events.commits import (
    CommitRequested,
    LodgeRequested,
    ParcelRequested,
    ReleaseRequested,
)
from wheatblend_schemas.events.envelope import Account, new_event
from wheatblend_schemas.events.growers import GrowerConfigured, LoadsDelivered, LoadsRemoved
from wheatblend_schemas.events.markets import PricesChanged, StandardPublished
from wheatblend_schemas.events.outlets import BidsChanged, ContractsChanged

NOON = datetime(2025, 11, 4, 12, tzinfo=UTC)
GRADES = [{"name": "H", "limits": {"protein": {"min": 11}}}, {"name": "A"}]


def at(minutes, data, **envelope):
    """An event dated so many minutes after noon."""
    return new_event(data, time=after(minutes), **envelope)


def after(minutes):
    return NOON + timedelta(minutes=minutes)


def load(load_id, protein, tonnes=100, grade=None, **more):
    grade = grade or ("H" if protein >= 11 else "A")
    return {
        "load_id": load_id,
        "tonnes": tonnes,
        "grade": grade,
        "quality": {"protein": str(protein)},
        **more,
    }


class SmallMarket:
    """Makes the data of events for one grower, by default in a market that no other test uses."""

    def __init__(self, market=None, grower="ash"):
        self.account = Account(grower, market or f"port-{uuid4().hex[:8]}")
        self.name, self._about = self.account.market, self.account._asdict()

    def has(self, data):
        return data.account == self.account

    def opening(self, **rules):
        return [
            self.standard(**rules),
            self.prices(H=240, A=220),
            self.loads(load("L1", 11.5), load("L2", 10.5)),
        ]

    def standard(self, **rules):
        return StandardPublished(**{"market": self.name, "grades": GRADES, **rules})

    def prices(self, expires=None, **prices):
        return PricesChanged(market=self.name, prices=prices, expires=expires or {})

    def loads(self, *loads):
        return LoadsDelivered(**self._about, loads=loads)

    def removed(self, *load_ids, **more):
        return LoadsRemoved(**self._about, load_ids=load_ids, **more)

    def bids(self, withdrawn=(), **by_id):
        bids = [{"bid_id": name, **terms} for name, terms in by_id.items()]
        return BidsChanged(market=self.name, bids=bids, withdrawn=withdrawn)

    def contracts(self, cancelled=(), **by_id):
        contracts = [{"contract_id": name, **terms} for name, terms in by_id.items()]
        return ContractsChanged(**self._about, contracts=contracts, cancelled=cancelled)

    def configured(self, **settings):
        return GrowerConfigured(**self._about, **settings)

    def commit(self, request_id, published=None, grade="H", outlet=None, **tonnes):
        """Of the first lot of a published plan, or else of the tonnes given by load."""
        if published:
            lot = {"version": published.version, "lot_id": published.plan.lots[0].lot_id}
        else:
            lot = {"grade": grade, "parts": [{"load_id": name, "tonnes": t} for name, t in tonnes.items()]}
        return CommitRequested(**self._about, request_id=request_id, outlet=outlet, **lot)

    def lodge(self, request_id, published):
        return LodgeRequested(**dict(self.commit(request_id, published)))

    def parcel(self, request_id, tonnes, **asked):
        return ParcelRequested(**self._about, request_id=request_id, tonnes=tonnes, **asked)

    def release(self, request_id, commit_id):
        return ReleaseRequested(**self._about, request_id=request_id, commit_id=commit_id)
