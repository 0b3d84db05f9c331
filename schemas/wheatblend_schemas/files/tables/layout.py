"""Which column holds what: the headings that each kind of table is known by."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from wheatblend_schemas.names import heading_keys, key


@dataclass(frozen=True)
class Layout:
    """The fields of a kind of table."""

    kind: str
    """What its rows are, in the plural. A sheet of this name is preferred to others."""
    fields: Mapping[str, Sequence[str]]
    """Each field's headings, in ranks with commas between. A rank counts only if no earlier one is met."""
    required: Sequence[str]
    nameable: Sequence[str] | None = ()
    """The fields that `--column` can name; None for any."""
    given: Mapping[str, str] = field(default_factory=dict)
    """Headings that the user has named, by field. An empty one says that there is no such column."""

    def with_given(self, given: Mapping[str, str]) -> "Layout":
        spelt = {key(name): name for name in self.fields}
        return replace(self, given={spelt.get(key(name), name): heading for name, heading in given.items()})

    def claims(self, headings: Sequence[str]) -> dict[str, list[int]]:
        """The columns that could be each field. More than one is an ambiguity."""
        claims = {name: _named(headings, heading) for name, heading in self.given.items() if heading}
        for name, ranks in self.fields.items():
            if name not in self.given:
                taken = {index for indexes in claims.values() for index in indexes}
                free = {index: text for index, text in enumerate(headings) if text and index not in taken}
                claims[name] = next(filter(None, (_matching(free, rank) for rank in ranks)), [])
        return {name: indexes for name, indexes in claims.items() if indexes}

    def fit(self, headings: Sequence[str]) -> tuple[bool, int]:
        """How well a row would do as the headings: whether it has what is required, and how many fields."""
        claims = self.claims(headings)
        return all(name in claims for name in self.required), len(claims)


def paired(some: str, others: str) -> str:
    """A rank of headings: each of some words beside each of others, in either order."""
    return ",".join(f"{one} {other},{other} {one}" for one in some.split(",") for other in others.split(","))


def _named(headings: Sequence[str], wanted: str) -> list[int]:
    exact = [index for index, heading in enumerate(headings) if heading == wanted]
    return exact or [index for index, heading in enumerate(headings) if key(wanted) in heading_keys(heading)]


def _matching(headings: Mapping[int, str], rank: str) -> list[int]:
    wanted = _keys(rank)
    return [
        index
        for index, heading in headings.items()
        # Without its brackets, `Weight (gross)` would pass for the load's weight.
        if not wanted.isdisjoint(heading_keys(heading)) and not key(heading).endswith(("gross", "tare"))
    ]


@lru_cache(maxsize=256)
def _keys(rank: str) -> frozenset[str]:
    return frozenset(key(name) for name in rank.split(","))
