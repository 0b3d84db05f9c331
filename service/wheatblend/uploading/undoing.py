"""The events that put facts back as they were before an upload."""

import json
from collections.abc import Iterator, Sequence
from decimal import Decimal

from wheatblend.planning.facts import named, value_of
from wheatblend.store.uploads import ChangedFact
from wheatblend.uploading.choices import Kind
from wheatblend.uploading.drafts import Draft, is_unsold_removal, standing
from wheatblend.uploading.loads import deliveries, known_loads, removals
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.events.markets import PricesChanged, StandardPublished
from wheatblend_schemas.events.outlets import BidsChanged, ContractsChanged
from wheatblend_schemas.outlets import Bid, Contract
from wheatblend_schemas.standard import Standard


def draft_undoing(kind: Kind, account: Account, facts: Sequence[ChangedFact]) -> Iterator[Draft]:
    """No fact can be deleted, so one that the upload added is removed or withdrawn."""
    before = {fact.name: fact.before for fact in facts if fact.before}
    names = named({fact.name: "" for fact in facts}, kind.fact)
    kept = standing(before, kind)
    ended = tuple(name for name in names if name not in kept)
    if kind is Kind.LOADS:
        sold = [
            name
            for name, entry in named(before, "load").items()
            if name in ended and not is_unsold_removal(entry)
        ]
        tonnes = {
            name: Decimal(value_of(before.get(f"sold:{name}", "0")))
            for name in named({fact.name: "" for fact in facts}, "sold")
        }
        yield from removals(account, sold, tonnes, unsold=False)
        yield from removals(account, sorted(set(ended) - set(sold)), tonnes, unsold=True)
        yield from deliveries(account, list(known_loads(before).values()))
    elif kind is Kind.PRICES:
        bids = {grade: json.loads(value) for grade, value in kept.items()}
        prices = {**dict.fromkeys(ended), **{grade: bid["price"] for grade, bid in bids.items()}}
        expires = {grade: bid["expires"] for grade, bid in bids.items()}
        yield Draft(PricesChanged(market=account.market, prices=prices, expires=expires))
    elif kind is Kind.BIDS:
        outlets = tuple(map(Bid.model_validate_json, kept.values()))
        yield Draft(BidsChanged(market=account.market, bids=outlets, withdrawn=ended))
    elif kind is Kind.CONTRACTS:
        contracts = tuple(map(Contract.model_validate_json, kept.values()))
        yield Draft(ContractsChanged(**account._asdict(), contracts=contracts, cancelled=ended))
    else:
        yield Draft(
            StandardPublished.of(account.market, Standard.model_validate_json(value_of(before["standard"])))
        )
