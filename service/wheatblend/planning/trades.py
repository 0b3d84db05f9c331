"""A grower's sales as a list, straight from the answers that made and released them."""

from datetime import datetime
from decimal import Decimal
from typing import Literal

from pydantic import AwareDatetime

from wheatblend.planning.facts import named, time_of, value_of
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.problem import committed_lot, parcel
from wheatblend_optimizer.rules.settlement import settled_tonnes
from wheatblend_schemas.events.commits import LotCommitted, ParcelSold
from wheatblend_schemas.values import Record, cents

SALE_KINDS: dict[str, type[LotCommitted | ParcelSold]] = {"commit": LotCommitted, "parcel": ParcelSold}
"""By the kind of fact that holds one."""


class Trade(Record):
    """One sale: of a whole lot, or of a parcel."""

    time: AwareDatetime
    grower: str
    buyer: str | None
    outlet: str | None
    grade: str
    tonnes: Decimal
    price: Decimal
    value: Decimal
    currency: str
    state: Literal["committed", "settled", "released"]
    released_time: AwareDatetime | None
    lodge_id: str | None
    commit_id: str
    request_id: str

    @property
    def order(self) -> tuple[str, datetime, str]:
        return self.grower, self.time, self.commit_id


def trades_of(grower: GrowerFacts) -> list[Trade]:
    """Oldest first. A trade is `settled` once the grower's loads show all of it as sold."""
    lots, parcels = map(committed_lot, grower.commits.values()), map(parcel, grower.parcels.values())
    settled = settled_tonnes([*lots, *parcels], grower.loads, grower.sold_tonnes)
    releases, trades = named(grower.entries, "release"), []
    for kind, model in SALE_KINDS.items():
        for commit_id, entry in named(grower.entries, kind).items():
            sale = model.model_validate_json(value_of(entry))
            tonnes = sum((part.tonnes for part in sale.sold.parts), Decimal("0.00"))
            is_settled = sum(settled.get(commit_id, {}).values()) == tonnes
            release = releases.get(commit_id)
            trade = Trade(
                **dict(sale)
                | {"grade": sale.sold.grade, "tonnes": tonnes, "lodge_id": getattr(sale, "lodge_id", None)},
                time=time_of(entry),
                value=cents(tonnes * sale.price),
                state="released" if release else "settled" if is_settled else "committed",
                released_time=time_of(release) if release else None,
            )
            trades.append(trade)
    return sorted(trades, key=lambda trade: trade.order)
