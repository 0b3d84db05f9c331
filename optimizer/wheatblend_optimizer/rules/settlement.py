"""Finding the sales that a later export shows, so that their tonnes are not taken off a second time."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import ROUND_DOWN, Decimal

from wheatblend_schemas.loads import Load
from wheatblend_schemas.plans import Balance, Blend, CommittedLot, Parcel
from wheatblend_schemas.values import STEP

ZERO = Decimal(0)


def balances(loads: Iterable[Load], sale: Blend) -> dict[str, Balance]:
    """How a sale's loads stand as it is made."""
    taken = {part.load_id for part in sale.parts}
    return {
        load.load_id: Balance(tonnes=load.tonnes, sold_tonnes=load.sold_tonnes)
        for load in loads
        if load.load_id in taken
    }


def settled_tonnes(
    sales: Sequence[CommittedLot | Parcel], loads: Iterable[Load], sold_out: Mapping[str, Decimal]
) -> dict[str, dict[str, Decimal]]:
    """By commit id and load id: the tonnes of each sale that its loads no longer hold.

    Tonnes are settled when, since the sale, they have both left a load and been added to what it shows as
    sold. Either alone could be a correction, or an older sale that an export had not listed before.
    """
    now = {load_id: (ZERO, tonnes) for load_id, tonnes in sold_out.items()}
    now |= {load.load_id: (load.tonnes, load.sold_tonnes) for load in loads}
    settled: dict[str, dict[str, Decimal]] = {sale.commit_id: {} for sale in sales}
    claims = [(sale, part, sale.balances.get(part.load_id)) for sale in sales for part in sale.parts]
    # What each load would hold, and show as sold, if all the earlier sales from it were settled.
    expected: dict[str, tuple[Decimal, Decimal]] = {}
    for sale, part, then in sorted(claims, key=lambda claim: claim[2].sold_tonnes if claim[2] else ZERO):
        if part.load_id in now:
            held, sold = expected.get(part.load_id, (Decimal("Infinity"), ZERO))
            if then:
                held, sold = min(held, then.tonnes), max(sold, then.sold_tonnes)
            expected[part.load_id] = held - part.tonnes, sold + part.tonnes
            shown = min(held - now[part.load_id][0], now[part.load_id][1] - sold)
        else:  # An export may stop listing a ticket that is sold.
            shown = sale.settled.get(part.load_id, ZERO)
        if shown > 0:
            settled[sale.commit_id][part.load_id] = min(part.tonnes, shown.quantize(STEP, ROUND_DOWN))
    return settled
