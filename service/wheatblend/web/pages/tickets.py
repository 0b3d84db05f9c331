"""Where each of a grower's tickets stands in their plan."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from wheatblend.web.pages.paging import alphabetical
from wheatblend.web.pages.steps import OWN_DOING
from wheatblend_schemas.files.plans.labels import labelled_lots
from wheatblend_schemas.loads import Load
from wheatblend_schemas.plans import Plan, Sold

Group = Literal["in_lot", "in_no_lot", "left_out", "held", "sold"]


class Place(NamedTuple):
    lot: int | str
    grade: str
    tonnes: Decimal
    is_sold: bool


class TicketRow(NamedTuple):
    load_id: str
    load: Load | None
    """None once the handler's export shows it as sold."""
    places: list[Place]
    reasons: list[str]
    """Why it is in no lot, and what was assumed about it."""
    groups: set[Group]
    is_frozen: bool
    """All of it is sold or in a lot that is made, so holding it back would do nothing."""


def tickets_of(
    loads: Sequence[Load], plan: Plan | None, numbers: Mapping[str, int | str], held_back: Collection[str]
) -> list[TicketRow]:
    places, reasons = defaultdict[str, list[Place]](list), defaultdict[str, list[str]](list)
    groups = defaultdict[str, set[Group]](set)
    for number, lot in labelled_lots(plan, numbers) if plan else ():
        is_sold = isinstance(lot, Sold)
        for part in lot.parts:
            places[part.load_id].append(Place(number, lot.grade, part.tonnes, is_sold))
            groups[part.load_id].add("sold" if is_sold else "in_lot")
    frozen = {
        name for note in (plan.left_out if plan else ()) if note.code in OWN_DOING for name in note.load_ids
    }
    for note in (*plan.left_out, *plan.left_alone, *plan.assumed) if plan else ():
        is_barred = plan is not None and note in plan.left_out and note.code != "held_back"
        for load_id in () if note.code in OWN_DOING else note.load_ids:
            reasons[load_id].append(note.reason)
            if is_barred:
                groups[load_id].add("left_out")
    for load_id in held_back:
        groups[load_id].add("held")
    by_id = {load.load_id: load for load in loads}
    for load_id in by_id.keys() - places.keys():
        groups[load_id].add("in_no_lot")
    ids = sorted(by_id | places, key=alphabetical)
    return [
        TicketRow(name, by_id.get(name), places[name], reasons[name], groups[name], name in frozen)
        for name in ids
    ]
