"""Exact results that no price affects, kept so that a lot which stands from tick to tick is judged once."""

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal, localcontext
from typing import Any, NamedTuple, TypeVar

from wheatblend_optimizer.rules.mixture import EXACT, Mixture
from wheatblend_optimizer.rules.pool import Pool, Stock
from wheatblend_optimizer.rules.valuation import Stack
from wheatblend_optimizer.rules.wording import Worded
from wheatblend_schemas.plans import Blend
from wheatblend_schemas.sales import Ticket
from wheatblend_schemas.standard import Grade, Standard

_MOST_MIXTURES = 256

T = TypeVar("T")
Shortfalls = dict[tuple[str, str], tuple[Worded | None, Worded | None]]


class Nominations(NamedTuple):
    """The tickets of the last sales, which serve again for as long as the pool and the lots are the same."""

    pool: Pool | None
    lots: list[Mixture]
    tickets: dict[tuple[Stack, Decimal, Decimal], tuple[Ticket, ...]]
    """By stack, the tonnes of it that earlier sales take, and the sale's own."""


class Workings:
    """They hold for as long as the standard and the stocks that they name are unchanged."""

    def __init__(self, standard: Standard) -> None:
        self._standard = standard
        self.grades = {grade.name: grade for grade in standard.grades}
        # A mixture holds its parts, so their id cannot be given to others while it is here.
        self._mixtures: dict[tuple[str, int], Mixture] = {}
        self.shortfalls: Shortfalls = {}
        """By load id and grade: what bars the load from the grade's lots, and what it lacks."""
        self.nominations = Nominations(None, [], {})
        self._remembered: dict[str, tuple[tuple[object, ...], Any]] = {}

    def mixture(self, lot: Blend, stocks: Mapping[str, Stock]) -> Mixture:
        """A grade that the standard lacks has no limits."""
        key = lot.grade, id(lot.parts)
        if (mixture := self._mixtures.get(key)) is None:
            grade = self.grades.get(lot.grade) or Grade(name=lot.grade)
            with localcontext(EXACT):
                mixture = Mixture(grade, lot.parts, stocks, self._standard)
                if earlier := self._like(mixture):
                    mixture.follow(earlier, stocks)
            if len(self._mixtures) >= _MOST_MIXTURES:
                self._mixtures = {}
            if len(mixture.stocks) == len(lot.parts):  # Or a load that is missing might yet arrive.
                self._mixtures[key] = mixture
        return mixture

    def _like(self, new: Mixture) -> Mixture | None:
        """A lot of a recent plan that this one may have grown from."""
        known = (each for each in self._mixtures.values() if each.grade is new.grade and each.described)
        return next(
            (each for each in known if each.is_sound and not each.whole.keys().isdisjoint(new.whole)), None
        )

    def remembered(self, name: str, basis: tuple[object, ...], work_out: Callable[[], T]) -> T:
        """The last result under this name, if it was worked out from the same basis."""
        known = self._remembered.get(name)
        if known is None or known[0] != basis:
            known = self._remembered[name] = basis, work_out()
        result: T = known[1]
        return result

    def keep_only(self, lots: Iterable[Blend]) -> None:
        keys, known = [(lot.grade, id(lot.parts)) for lot in lots], self._mixtures
        self._mixtures = {key: mixture for key in keys if (mixture := known.get(key))}
