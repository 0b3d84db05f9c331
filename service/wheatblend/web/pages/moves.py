"""The loads that moved when the lots last changed. A plan that was only repriced since does not say."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from wheatblend.planning.offers import Offer
from wheatblend.store.records import Summary
from wheatblend_schemas.changes import Move


def last_moves(history: Sequence[Summary], offers: Sequence[Offer]) -> list[Move]:
    """Both are oldest first. Nothing if that change is no longer kept, or came with a commit or release.

    Offers hold no committed lots, so a sale would look like loads leaving their lots.
    """
    reblends = [(before, after) for before, after in pairwise(history) if after.change == "reblended"]
    if not reblends:
        return []
    before, after = reblends[-1]
    kept = [offer for offer in offers if offer.version <= after.version][-2:]
    if len(kept) < 2 or kept[1].version != after.version:
        return []
    if before.committed_by_grade != after.committed_by_grade:
        return []
    return moves_between(*kept)


def moves_between(before: Offer, after: Offer) -> list[Move]:
    old, new = _places(before), _places(after)
    return [
        Move(load_id=load_id, before=old[load_id], after=new[load_id])
        for load_id in sorted(old.keys() | new.keys())
        if old[load_id] != new[load_id]
    ]


def _places(offer: Offer) -> defaultdict[str, dict[str, Decimal]]:
    places = defaultdict[str, dict[str, Decimal]](dict)
    for grade, parts in offer.lots.values():
        for load_id, tonnes in parts:
            places[load_id][grade] = places[load_id].get(grade, 0) + Decimal(tonnes)
    return places
