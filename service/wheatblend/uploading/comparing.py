"""What some events would change in the facts that the service has."""

import json
from collections.abc import Mapping, Sequence
from decimal import Decimal

from wheatblend.planning.facts import NOTHING, Entries, facts_of, named, value_of
from wheatblend.store.uploads import ChangedFact
from wheatblend.uploading.choices import Kind
from wheatblend.uploading.drafts import Draft, standing
from wheatblend.uploading.loads import NUMBER_TAG
from wheatblend_schemas.events.envelope import new_event
from wheatblend_schemas.loads import Load
from wheatblend_schemas.outlets import Bid, Contract
from wheatblend_schemas.values import Record


class Differences(Record):
    """By ticket, grade, bid or contract."""

    added: tuple[str, ...] = ()
    corrected: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    unchanged: tuple[str, ...] = ()
    not_in_file: tuple[str, ...] = ()
    """What the service has and the file lacks. It stays, as the upload is not to replace."""


def values_after(drafts: Sequence[Draft]) -> dict[str, str]:
    """The value that the drafts give to each fact, by its name."""
    entries = (facts_of(new_event(draft.data)).entries for draft in drafts)
    return {name: value_of(entry) for each in entries for name, entry in each.items()}


def differences(kind: Kind, entries: Entries, after: Mapping[str, str]) -> Differences:
    before, given = standing(entries, kind), named(after, kind.fact)
    kept = {name: value for name, value in given.items() if value != NOTHING}
    same = {name for name in kept.keys() & before.keys() if is_same(kind.fact, before[name], kept[name])}
    return Differences(
        added=tuple(name for name in kept if name not in before),
        corrected=tuple(name for name in kept if name in before and name not in same),
        removed=tuple(name for name in given if name in before and name not in kept),
        unchanged=tuple(name for name in kept if name in same),
        not_in_file=tuple(name for name in before if name not in given),
    )


def changed_facts(grower: str, entries: Entries, after: Mapping[str, str]) -> list[ChangedFact]:
    return [
        ChangedFact(grower=grower, name=name, before=entries.get(name), after=value)
        for name, value in after.items()
        if name not in entries or value_of(entries[name]) != value
    ]


def is_same(fact: str, one: str, other: str) -> bool:
    """Whether two values mean the same, as 12.6 and 12.60 do."""
    return one == other or (NOTHING not in (one, other) and _meaning(fact, one) == _meaning(fact, other))


def _meaning(fact: str, value: str) -> object:
    match fact:
        case "load":
            load = Load.model_validate_json(value)
            return dict(load, tags={name: tag for name, tag in load.tags.items() if name != NUMBER_TAG})
        case "price":
            price = json.loads(value)
            return Decimal(price["price"]), price["expires"]
        case "bid":
            return Bid.model_validate_json(value)
        case "contract":
            return Contract.model_validate_json(value)
    return value
