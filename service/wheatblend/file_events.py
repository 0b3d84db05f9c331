"""The events that tell the service what a file holds, whether it was sent or uploaded."""

from collections.abc import Iterator, Sequence

from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.events.growers import LoadsDelivered, LoadsRemoved
from wheatblend_schemas.events.markets import PricesChanged
from wheatblend_schemas.files.loads import LoadsFile
from wheatblend_schemas.files.prices import PricesFile
from wheatblend_schemas.loads import Load
from wheatblend_schemas.values import MAX_NAME_LENGTH

_BATCH_BYTES = 2**19
"""Half of what a broker takes by default."""
_IDS_IN_A_BATCH = _BATCH_BYTES // (2 * MAX_NAME_LENGTH)


def gone_load_ids(file: LoadsFile) -> list[str]:
    """The loads that the file marks as no longer the grower's to blend."""
    gone = {row.load_id.strip() for row in file.left_out if row.sold} - {load.load_id for load in file.loads}
    return sorted(load_id for load_id in gone if 0 < len(load_id) <= MAX_NAME_LENGTH)


def loads_events(file: LoadsFile, account: Account) -> list[LoadsDelivered | LoadsRemoved]:
    """Removals come first, so that no plan made between two of the events blends a sold load."""
    grower, market = account
    gone = gone_load_ids(file)
    removals = []
    for start in range(0, len(gone), _IDS_IN_A_BATCH):
        ids = tuple(gone[start : start + _IDS_IN_A_BATCH])
        sold = {load_id: file.sold_tonnes[load_id] for load_id in ids if load_id in file.sold_tonnes}
        removals.append(LoadsRemoved(grower=grower, market=market, load_ids=ids, sold_tonnes=sold or None))
    return [*removals, *(LoadsDelivered(grower=grower, market=market, loads=b) for b in _batches(file.loads))]


def prices_event(file: PricesFile, market: str) -> PricesChanged:
    prices = {**dict.fromkeys(file.withdrawn), **file.prices.bids}
    return PricesChanged(market=market, prices=prices, expires=dict(file.prices.expires))


def _batches(loads: Sequence[Load]) -> Iterator[tuple[Load, ...]]:
    batch: list[Load] = []
    size = 0
    for load in loads:
        batch.append(load)
        size += len(load.model_dump_json().encode())
        if size >= _BATCH_BYTES:
            yield tuple(batch)
            batch, size = [], 0
    if batch:
        yield tuple(batch)
