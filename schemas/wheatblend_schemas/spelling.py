"""Bringing the names in loads and prices into line with a standard's own spelling."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from wheatblend_schemas.attributes import AttributeTable, attribute_table
from wheatblend_schemas.loads import Load
from wheatblend_schemas.names import code_key, key
from wheatblend_schemas.outlets import Contract, OutletTerms
from wheatblend_schemas.standard import Prices, Standard

Value = TypeVar("Value")
AnyOutlet = TypeVar("AnyOutlet", bound=OutletTerms)


def attributes_of(standard: Standard) -> list[str]:
    """Every attribute that the standard limits."""
    return list(
        dict.fromkeys([*(name for grade in standard.grades for name in grade.limits), *standard.entry])
    )


class Speller:
    """Maps a name to the one listed name that it can only mean, and leaves any other as it is."""

    def __init__(self, names: Iterable[str], fold: Callable[[str], str]) -> None:
        self._known = {name: name for name in names}
        self._fold = fold
        counts = Counter(map(fold, self._known))
        self._by_key = {fold(name): name for name in self._known if counts[fold(name)] == 1}

    def __call__(self, name: str) -> str:
        if name not in self._known:
            self._known[name] = self._by_key.get(self._fold(name), name)
        return self._known[name]

    def keys(self, values: Mapping[str, Value]) -> dict[str, Value]:
        """Respell a mapping's keys. A key that is already right is never overwritten."""
        return {(name if self(name) in values else self(name)): value for name, value in values.items()}


class Spelling:
    """A standard's names for its grades, classes, attributes and tags."""

    def __init__(self, standard: Standard, attributes: AttributeTable | None = None) -> None:
        table = attributes or attribute_table()
        self.grade = Speller((grade.name for grade in standard.grades), code_key)
        self._class = Speller((name for grade in standard.grades for name in grade.classes), code_key)
        self._attribute = Speller(attributes_of(standard), lambda name: key(table.describe(name).name))
        self._tag = Speller(standard.lots_within, key)

    def load(self, load: Load) -> Load:
        fields = {
            "grade": load.grade and self.grade(load.grade),
            "highest_grade": load.highest_grade and self.grade(load.highest_grade),
            "variety_class": load.variety_class and self._class(load.variety_class),
            "quality": self._attribute.keys(load.quality),
            "tags": self._tag.keys(load.tags),
        }
        same = all(getattr(load, field) == value for field, value in fields.items())
        return load if same else load.model_copy(update=fields)

    def outlet(self, outlet: AnyOutlet) -> AnyOutlet:
        fields: dict[str, object] = {
            "prices": self.grade.keys(outlet.prices),
            "site_prices": {site: self.grade.keys(prices) for site, prices in outlet.site_prices.items()},
        }
        if isinstance(outlet, Contract) and outlet.base_grade not in (None, *self.grade.keys(outlet.prices)):
            fields["base_grade"] = self.grade(outlet.base_grade or "")
        same = all(getattr(outlet, field) == value for field, value in fields.items())
        return outlet if same else outlet.model_copy(update=fields)

    def prices(self, prices: Prices) -> Prices:
        bids, expires = self.grade.keys(prices.bids), self.grade.keys(prices.expires)
        return (
            prices if (bids, expires) == (prices.bids, prices.expires) else Prices(bids=bids, expires=expires)
        )
