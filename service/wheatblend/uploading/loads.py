"""From an export to the events that bring a grower's loads level with it."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from wheatblend.planning.facts import NOTHING, Entries, named, value_of
from wheatblend.uploading.choices import Kind
from wheatblend.uploading.drafts import Draft, in_batches, is_unsold_removal, standing
from wheatblend_schemas.errors import quote
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.events.growers import LoadsDelivered, LoadsRemoved
from wheatblend_schemas.files.loads import LoadsFile
from wheatblend_schemas.files.tables.groups import identity
from wheatblend_schemas.files.tables.table import listed
from wheatblend_schemas.loads import Load
from wheatblend_schemas.values import MAX_ATTRIBUTES, MAX_NAME_LENGTH

NUMBER_TAG = "grower_number"
"""The tag in which each load keeps the grower's number from its file, to check later files against."""

_BATCH_BYTES = 2**19
"""Half of what a broker takes by default."""
_IDS_IN_A_BATCH = _BATCH_BYTES // (2 * MAX_NAME_LENGTH)


def known_loads(entries: Entries) -> dict[str, Load]:
    return {name: Load.model_validate_json(value) for name, value in standing(entries, Kind.LOADS).items()}


def sold_ids(file: LoadsFile) -> list[str]:
    """The tickets that the file shows to be gone for good."""
    return sorted({row.load_id for row in file.left_out if row.sold})


def draft_loads(file: LoadsFile, account: Account, entries: Entries | None, replace: bool) -> list[Draft]:
    """Removals come first, so that no plan made between two of the events blends a load that is gone.

    Every load is sent, changed or not, since the store may be behind. `entries` is None if it is away.
    """
    known, kept, sold = known_loads(entries or {}), {load.load_id for load in file.loads}, sold_ids(file)
    left_out = {row.load_id for row in file.left_out if row.load_id}
    leaving = left_out if entries is None else known.keys() if replace else left_out & known.keys()
    tonnes = {name: file.sold_tonnes[name] for name in sold if name in file.sold_tonnes}
    for name in tonnes.keys() & known.keys():
        # A portal may show a sold ticket at 0 t.
        tonnes[name] = tonnes[name] or known[name].tonnes + known[name].sold_tonnes
    number = _number_in(file)
    loads = [
        load.model_copy(update={"tags": {**load.tags, NUMBER_TAG: number}})
        if number and len(load.tags) < MAX_ATTRIBUTES
        else load
        for load in file.loads
    ]
    return [
        *removals(account, sold, {name: each for name, each in tonnes.items() if each}, unsold=False),
        *removals(account, sorted(leaving - kept - set(sold)), {}, unsold=True),
        *deliveries(account, loads),
    ]


def to_confirm(file: LoadsFile, entries: Entries, replace: bool) -> list[str]:
    """The signs that a file is an old one, or another grower's."""
    known, reasons = known_loads(entries), []
    sold = {
        name
        for name, entry in named(entries, "load").items()
        if value_of(entry) == NOTHING and not is_unsold_removal(entry)
    }
    if revived := [
        load.load_id
        for load in file.loads
        if load.load_id in sold or (load.load_id in known and _regains_sold_tonnes(known[load.load_id], load))
    ]:
        reasons.append(
            f"it would bring back tonnes that were sold, so it may be an old export: {listed(revived)}"
        )
    earlier = {identity(each): each for load in known.values() if (each := load.tags.get(NUMBER_TAG))}
    if (number := _number_in(file)) and earlier and identity(number) not in earlier:
        before = listed(map(quote, earlier.values()))
        reasons.append(f"it is for grower {quote(number)}, but earlier files were for {before}")
    if replace and known and not file.loads:
        reasons.append("it has no load to blend, so every load would be removed")
    return reasons


def removals(
    account: Account, ids: Sequence[str], sold_tonnes: Mapping[str, Decimal], *, unsold: bool
) -> Iterator[Draft]:
    for batch in in_batches(ids, _IDS_IN_A_BATCH):
        sold = {name: sold_tonnes[name] for name in batch if name in sold_tonnes}
        yield Draft(LoadsRemoved(**account._asdict(), load_ids=batch, sold_tonnes=sold or None), unsold)


def deliveries(account: Account, loads: Sequence[Load]) -> Iterator[Draft]:
    batch: list[Load] = []
    size = 0
    for count, load in enumerate(loads, start=1):
        batch.append(load)
        size += len(load.model_dump_json().encode())
        if size >= _BATCH_BYTES or count == len(loads):
            yield Draft(LoadsDelivered(**account._asdict(), loads=tuple(batch)))
            batch, size = [], 0


def _regains_sold_tonnes(before: Load, after: Load) -> bool:
    return after.sold_tonnes < before.sold_tonnes and after.tonnes > before.tonnes


def _number_in(file: LoadsFile) -> str | None:
    """Not a name, which is personal and is spelt in many ways."""
    number = (file.grower or "")[:MAX_NAME_LENGTH]
    is_number = any(map(str.isdigit, number)) and any(use.used_as == "grower" for use in file.columns)
    return number if is_number else None
