"""Which column holds what: the headings that each kind of table is known by."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from wheatblend_schemas.names import heading_keys, key, words

_KINDS = ("loads", "prices", "bids", "contracts")
_BARE_PRICE_FIELDS = ("price", "expires")


@dataclass(frozen=True)
class TableLayout:
    """The fields of a kind of table."""

    kind: str
    """What its rows are, in the plural. A sheet of this name is preferred to others."""
    fields: Mapping[str, Sequence[str]]
    """Each field's headings, in ranks with commas between. A rank counts only if no earlier one is met."""
    required: Sequence[str]
    instead: Mapping[str, Sequence[Sequence[str]]] = field(default_factory=dict)
    """For a required field, each set of others that can stand in for it."""
    barred: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """Words that keep a heading from a field. `Weight (sold)` would otherwise pass for `Weight`."""
    is_grade: Callable[[str], bool] | None = None
    """For a table that may have a column for each grade, in place of `grade` and `price`."""
    is_buyer: Callable[[str], bool] | None = None
    """For a table that may have a column for each buyer, in place of `price`."""
    given: Mapping[str, str] = field(default_factory=dict)
    """Headings that the user has named, by field. An empty one says that there is no such column."""

    @property
    def takes_names(self) -> bool:
        """Whether a user can name its columns."""
        return self.kind in _KINDS

    def option_name(self, name: str) -> str:
        """What a user calls a column of this table, where several files are read together."""
        bare = self.kind == "loads" or (self.kind == "prices" and name in _BARE_PRICE_FIELDS)
        return name if bare else f"{self.kind}.{name}"

    def with_given(self, given: Mapping[str, str]) -> "TableLayout":
        spelt = {key(name): name for name in self.fields}
        bare = {name.removeprefix(f"{self.kind}."): heading for name, heading in given.items()}
        return replace(self, given={spelt.get(key(name), name): heading for name, heading in bare.items()})

    def is_waived(self, heading: str) -> bool:
        """Whether the user has said to pass over the column with this heading."""
        return any(not to and key(name) == key(heading) for name, to in self.given.items())

    def claims(self, headings: Sequence[str]) -> dict[str, list[int]]:
        """The columns that could be each field. More than one is an ambiguity."""
        claims = {name: _named(headings, heading) for name, heading in self.given.items() if heading}
        usable = {index: text for index, text in enumerate(headings) if text and not self.is_waived(text)}
        for name, ranks in self.fields.items():
            if name not in self.given:
                taken = {index for indexes in claims.values() for index in indexes}
                free = {index: text for index, text in usable.items() if index not in taken}
                if name in self.barred:
                    free = {
                        x: text
                        for x, text in free.items()
                        if self.barred[name].isdisjoint(words(text.replace("%", " pct")))
                    }
                claims[name] = next(filter(None, (_matching(free, rank) for rank in ranks)), [])
        return {name: indexes for name, indexes in claims.items() if indexes}

    def missing(self, headings: Sequence[str], claims: Mapping[str, list[int]]) -> list[str]:
        """The required fields for which there is no column."""
        found = {*claims, *(("grade", "price") if self._count_grades(headings) > 1 else ())}
        if self.is_buyer and "grade" in claims and any(map(self.is_buyer, headings)):
            found.add("price")
        found |= {name for name, sets in self.instead.items() if any(map(found.issuperset, sets))}
        return [name for name in self.required if name not in found]

    def fit(self, headings: Sequence[str]) -> tuple[bool, int]:
        """How well a row would do as the headings: whether it has what is required, and how many fields."""
        claims = self.claims(headings)
        return not self.missing(headings, claims), len(claims)

    def _count_grades(self, headings: Sequence[str]) -> int:
        return len(set(filter(self.is_grade, headings))) if self.is_grade else 0


def columns_for(kind: str, given: Mapping[str, str]) -> dict[str, str]:
    """Of the headings named for several files at once, those of one kind. See `TableLayout.option_name`."""

    def kind_of(name: str) -> str:
        prefix, dot, _ = name.partition(".")
        return prefix if dot and prefix in _KINDS else "prices" if name in _BARE_PRICE_FIELDS else "loads"

    return {name: heading for name, heading in given.items() if kind_of(name) == kind}


def paired(some: str, others: str) -> str:
    """A rank of headings: each of some words beside each of others, in either order."""
    return ",".join(f"{one} {other},{other} {one}" for one in some.split(",") for other in others.split(","))


def numbered(nouns: str) -> str:
    """A rank of headings for something's number: `ticket`, `ticket no`, `ticket id` and so on."""
    return paired(nouns, ", no, nr, num, number, id, ref, code")


def _named(headings: Sequence[str], wanted: str) -> list[int]:
    exact = [index for index, heading in enumerate(headings) if heading == wanted]
    return exact or [index for index, heading in enumerate(headings) if key(wanted) in heading_keys(heading)]


def _matching(headings: Mapping[int, str], rank: str) -> list[int]:
    wanted = _keys(rank)
    return [index for index, heading in headings.items() if not wanted.isdisjoint(heading_keys(heading))]


@lru_cache(maxsize=256)
def _keys(rank: str) -> frozenset[str]:
    return frozenset(key(name) for name in rank.split(","))
