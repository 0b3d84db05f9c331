"""The last change to a grower's own facts. It stays on their page, however many plans follow it."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from wheatblend.planning.facts import NOTHING, named, time_of, value_of
from wheatblend.planning.grower import GrowerFacts
from wheatblend.planning.offers import Offer
from wheatblend.store.records import Summary
from wheatblend.web.pages.figures import counted
from wheatblend.web.pages.moves import moves_between
from wheatblend_schemas.changes import Move

_COUNTED = {
    "load": ("sent", "removed", "listed as sold"),
    "contract": ("entered", "cancelled"),
}
_SALES = {
    "commit": "a lot was sold",
    "parcel": "a parcel was sold",
    "lodge": "a lot was marked as made",
    "release": "a sale or a made lot was released",
}
_SETTINGS = {
    "setting:held_back": "the loads held back were changed",
    "setting:min_gain": "the least gain was set",
    "setting:max_splits": "the limit on splits was set",
}


class OwnChange(NamedTuple):
    time: datetime
    what: str
    is_sale: bool
    is_planned: bool
    """Whether a plan has been made since."""
    uplift_before: Decimal | None
    """None if that plan is no longer in the history, or there was none."""
    moves: list[Move]
    """From the plan before it to the latest."""


def sale_times(grower: GrowerFacts) -> list[datetime]:
    return [time_of(entry) for name, entry in grower.entries.items() if name.partition(":")[0] in _SALES]


def last_own_change(
    grower: GrowerFacts, history: Sequence[Summary], offers: Sequence[Offer]
) -> OwnChange | None:
    entries = {
        name: entry
        for name, entry in grower.entries.items()
        if name in _SETTINGS or name.partition(":")[0] in (*_COUNTED, *_SALES)
    }
    if not (entries and history):
        return None
    time = time_of(max(entries.values()))
    changed = {name: value_of(entry) for name, entry in entries.items() if time_of(entry) == time}
    kinds = {name.partition(":")[0] for name in changed}
    what = [words for name, words in (_SALES | _SETTINGS).items() if name in kinds or name in changed]
    for kind, verbs in _COUNTED.items():
        done = [_verb(kind, name, value, grower) for name, value in named(changed, kind).items()]
        for verb in verbs:
            if count := done.count(verb):
                what.append(f"{counted(count, kind)} {'was' if count == 1 else 'were'} {verb}")
    before = next((plan for plan in reversed(history) if plan.time < time), None)
    then = [offer for offer in offers if before and offer.version <= before.version]
    is_sale = not kinds.isdisjoint(_SALES)
    # Offers hold no sold or lodged lots, so a sale would look like loads leaving their lots.
    moves = moves_between(then[-1], offers[-1]) if then and not is_sale else []
    return OwnChange(
        time, " and ".join(what), is_sale, history[-1].time >= time, before.uplift if before else None, moves
    )


def _verb(kind: str, name: str, value: str, grower: GrowerFacts) -> str:
    """An export lists all the season's sold tickets, even those that were never in a plan."""
    if kind == "load" and name in grower.sold_tonnes:
        return _COUNTED[kind][2]
    return _COUNTED[kind][value == NOTHING]
