"""What is known of one grower in one market."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache
from sys import intern
from typing import Any, Self, TypeVar

from wheatblend.planning.facts import NOTHING, Entries, digest, named, value_of
from wheatblend_schemas.events.commits import Answer, LotCommitted, LotLodged, ParcelSold, SaleAnswer
from wheatblend_schemas.events.growers import GrowerSettings
from wheatblend_schemas.loads import Load
from wheatblend_schemas.outlets import Contract
from wheatblend_schemas.spelling import Spelling

_Answer = TypeVar("_Answer", bound=Answer)
_number = lru_cache(maxsize=20_000)(Decimal)
_LOAD_FIELDS = set(Load.model_fields)
"""Shared, or each load would hold a set larger than itself."""


@dataclass(frozen=True)
class GrowerFacts:
    """A view of a grower's entries."""

    entries: Entries

    @property
    def revision(self) -> str:
        """As the store had it when these were read."""
        return self.entries.get("revision", "")

    @cached_property
    def has_delivered(self) -> bool:
        """Whether any load has been recorded, even one that has since been removed."""
        return any(name.startswith("load:") for name in self.entries)

    @cached_property
    def loads(self) -> tuple[Load, ...]:
        """In order of their ids."""
        return tuple(map(_trusted_load, json.loads(self._loads_text())))

    @cached_property
    def tonnes(self) -> Decimal:
        return sum((load.tonnes for load in self.loads), Decimal("0.00"))

    @cached_property
    def is_all_graded(self) -> bool:
        return all(load.grade for load in self.loads)

    def loads_as_spelt(self, spelling: Spelling) -> tuple[Load, ...]:
        """With the standard's names. The same tuple each time tells a search that no load has changed."""
        if spelling not in self._spelt:
            self._spelt.clear()
            self._spelt[spelling] = tuple(_respelt(self.loads, spelling))
        return self._spelt[spelling]

    @cached_property
    def settings(self) -> GrowerSettings:
        given = named(self.entries, "setting")
        return GrowerSettings.model_validate({name: json.loads(value_of(given[name])) for name in given})

    @cached_property
    def commits(self) -> dict[str, LotCommitted]:
        """Those that have not been released, by commit id. So are the next two."""
        return self._standing("commit", LotCommitted)

    @cached_property
    def parcels(self) -> dict[str, ParcelSold]:
        return self._standing("parcel", ParcelSold)

    @cached_property
    def lodged(self) -> dict[str, LotLodged]:
        return self._standing("lodge", LotLodged)

    @cached_property
    def contracts(self) -> tuple[Contract, ...]:
        return tuple(map(Contract.model_validate_json, self._values("contract").values()))

    @cached_property
    def sold_tonnes(self) -> dict[str, Decimal]:
        """Of the loads that were removed because an export showed them as sold."""
        return {
            load_id: Decimal(tonnes)
            for load_id, tonnes in self._values("sold").items()
            if value_of(self.entries.get(f"load:{load_id}", NOTHING)) == NOTHING
        }

    def sold_to(self, outlet: str) -> Decimal:
        sales: list[SaleAnswer] = [*self.commits.values(), *self.parcels.values()]
        parts = (part for sale in sales if sale.outlet == outlet for part in sale.sold.parts)
        return sum((part.tonnes for part in parts), Decimal("0.00"))

    @cached_property
    def digest(self) -> str:
        """Changes when anything of the grower's that a plan depends on does."""
        settings = self.settings
        held_back = sorted(set(settings.held_back or ()))
        selling = [*self.parcels, *self.lodged, *self._values("contract").values(), *self.sold_tonnes.items()]
        return digest(
            self._loads_text(),
            settings.max_splits or 0,
            settings.min_gain,
            held_back,
            *self.commits,
            *selling,
        )

    def compacted(self) -> Self:
        """The same facts, for keeping in memory: parsed, and without the loads' stored text."""
        smaller = type(self)(
            {name: each for name, each in self.entries.items() if not name.startswith("load:")}
        )
        for name in ("has_delivered", "loads", "sold_tonnes", "digest"):
            vars(smaller)[name] = getattr(self, name)
        return smaller

    @cached_property
    def _spelt(self) -> dict[Spelling, tuple[Load, ...]]:
        return {}

    def _values(self, kind: str) -> dict[str, str]:
        values = {name: value_of(entry) for name, entry in named(self.entries, kind).items()}
        return {name: value for name, value in values.items() if value != NOTHING}

    def _standing(self, kind: str, model: type[_Answer]) -> dict[str, _Answer]:
        return {
            name: model.model_validate_json(value)
            for name, value in self._values(kind).items()
            if f"release:{name}" not in self.entries
        }

    def _loads_text(self) -> str:
        return f"[{','.join(self._values('load').values())}]"


def _respelt(loads: Iterable[Load], spelling: Spelling) -> Iterator[Load]:
    """A grower's loads use a few sets of names, and a set that is right once is right every time."""
    right = set()
    for load in loads:
        names = (load.grade, load.highest_grade, load.variety_class, tuple(load.quality), tuple(load.tags))
        respelt = load if names in right else spelling.load(load)
        if respelt is load:
            right.add(names)
        yield respelt


def _shared(name: str | None) -> str | None:
    return name and intern(name)


@lru_cache(maxsize=1000)
def _tags(*tags: tuple[str, str]) -> dict[str, str]:
    """Loads with the same tags share them."""
    return dict(tags)


def _trusted_load(fields: dict[str, Any]) -> Load:
    """A recorded load was validated on its way in. Doing it again would cost as much as a quick solve."""
    results = fields["quality"]
    return Load.model_construct(
        _LOAD_FIELDS,
        load_id=fields["load_id"],
        tonnes=_number(fields["tonnes"]),
        grade=_shared(fields.get("grade")),
        variety_class=_shared(fields.get("variety_class")),
        highest_grade=_shared(fields.get("highest_grade")),
        quality=dict(zip(results, map(_number, results.values()), strict=True)),
        sold_tonnes=_number(fields.get("sold_tonnes", "0")),
        tags=_tags(*fields.get("tags", {}).items()),
    )
