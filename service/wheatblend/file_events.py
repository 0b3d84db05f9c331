"""The events that a loads file or a price list stands for."""

from collections.abc import Iterator, Sequence

from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.events.growers import LoadsDelivered, LoadsRemoved
from wheatblend_schemas.events.markets import PricesChanged
from wheatblend_schemas.loads import Load
from wheatblend_schemas.tables.loads import LoadsFile
from wheatblend_schemas.tables.prices import PricesFile
from wheatblend_schemas.values import MAX_NAME_LENGTH

_BATCH_BYTES = 900_000
"""Under the 1 MB that a topic takes unless it is told otherwise."""
_IDS_IN_A_BATCH = _BATCH_BYTES // (4 * MAX_NAME_LENGTH)


def loads_events(file: LoadsFile, account: Account) -> list[LoadsDelivered | LoadsRemoved]:
    """Deliver the file's loads, and remove those that it marks as sold, in case they were known."""
    grower, market = account
    delivered = {load.load_id for load in file.loads}
    # A ticket that was sold in part has a row for the rest too, which is a correction.
    sold = sorted({row.load_id for row in file.left_out if row.sold} - delivered)
    sold = [load_id for load_id in sold if 0 < len(load_id) <= MAX_NAME_LENGTH]
    return [
        *(
            LoadsRemoved(grower=grower, market=market, load_ids=tuple(sold[at : at + _IDS_IN_A_BATCH]))
            for at in range(0, len(sold), _IDS_IN_A_BATCH)
        ),
        *(LoadsDelivered(grower=grower, market=market, loads=batch) for batch in _batches(file.loads)),
    ]


def prices_event(file: PricesFile, market: str) -> PricesChanged:
    """Grades that the file does not list keep their bids."""
    bids = {**dict.fromkeys(file.withdrawn), **file.prices.bids}
    return PricesChanged(market=market, prices=bids, expires=dict(file.prices.expires))


def _batches(loads: Sequence[Load]) -> Iterator[tuple[Load, ...]]:
    batch: list[Load] = []
    size = 0
    for load in loads:
        more = len(load.model_dump_json().encode()) + 1
        if batch and size + more > _BATCH_BYTES:
            yield tuple(batch)
            batch, size = [], 0
        batch.append(load)
        size += more
    if batch:
        yield tuple(batch)
