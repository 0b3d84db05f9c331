"""Stage 1, the rule filter: which loads may join which lots, as a model for the search.

Every rule here provably loses nothing, so the bound may rest on the model. No rule looks at a price, so
when only prices move, only the gains are worked out again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from hashlib import sha256
from math import ceil, floor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices
from wheatblend_optimizer.kernels.model import Model
from wheatblend_optimizer.kernels.pairing import Labels, Tables, build_model, row_coefficients
from wheatblend_optimizer.rules.pool import Stock
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.rules.valuation import ZERO, Stack
from wheatblend_optimizer.search.arrays import (
    STEPS_PER_TONNE,
    GradeArrays,
    LoadArrays,
    grade_arrays,
    joined,
    load_arrays,
    numbered,
)
from wheatblend_optimizer.search.selling import Selling, selling_arrays
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.standard import Grade, Standard

TIE_BREAK = 2e-5
"""Money charged for moving a load, so that of two equal plans the one that moves fewer wins."""
MOST_COEFFICIENTS = 50_000_000
"""Each takes 8 bytes. A real harvest has fewer than half a million."""


@dataclass(frozen=True, eq=False)
class Layout:
    """All of a model that no price affects, and what its loads, lots and rows stand for."""

    unpriced: Model
    """Its gains are only the charges, and its rows have no coefficients. `at_prices` gives a whole model."""
    labels: Labels
    tables: Tables
    stocks: Sequence[Stock]
    load_ids: Sequence[str]
    grades: GradeArrays
    loads: LoadArrays
    group: Indices
    """By load: which of the groups that lots are kept within, such as sites, it belongs to."""
    sites: Sequence[str | None]
    site: Indices
    """By load."""

    @property
    def is_cautious(self) -> bool:
        """Some results or limits were rounded to the safe side, so bounds may be a little too low."""
        return self.grades.is_rounded or bool(self.loads.is_rounded.any())

    @cached_property
    def load_index(self) -> dict[str, int]:
        return dict(zip(self.load_ids, range(len(self.load_ids)), strict=True))

    @cached_property
    def lot_grade(self) -> Indices:
        """The unblended loads' lot counts as one grade after the last."""
        return np.append(self.labels.lot_grade, len(self.grades.grades))

    @cached_property
    def pair_of(self) -> NDArray[np.int32]:
        """By grade, then load. A load that the grade's lots do not take has its unblended pair."""
        model = self.unpriced
        pairs = np.tile(np.arange(*model.lot_start[-2:], dtype=np.int32), (len(self.grades.grades) + 1, 1))
        pairs[self.lot_grade[model.pair_lot], model.pair_load] = np.arange(len(model.gain))
        return pairs

    @cached_property
    def cells(self) -> list[Stack]:
        """Each grade at each site, by site."""
        return [(grade, site) for site in self.sites for grade in self.grades.place]

    @cached_property
    def pair_cell(self) -> Indices:
        """The grade and site at which each pair's tonnes are sold."""
        model, count = self.unpriced, len(self.grades.grades)
        grade, loads = self.lot_grade[model.pair_lot], model.pair_load
        cells: Indices = count * self.site[loads] + np.where(
            grade < count, grade, self.loads.own_grade[loads]
        )
        return cells

    @cached_property
    def row_keys(self) -> Indices:
        """A number for each row that names its grade, group and test in any layout. They rise."""
        model, labels = self.unpriced, self.labels
        is_cap = labels.row_lot < 0
        lot = np.where(is_cap, labels.row_test, labels.row_lot)
        grade, group = labels.lot_grade[lot], self.group[model.pair_load[model.lot_start[lot]]]
        return np.where(is_cap, 2**48 + grade, (grade << 32) + (group << 16) + labels.row_test)

    def only_adds_loads_to(self, earlier: "Layout") -> bool:
        """If so, every plan that was valid still is, with the same numbers for its loads and grades."""
        return (
            self.grades is earlier.grades
            and self.sites == earlier.sites
            and self.stocks[: len(earlier.stocks)] == earlier.stocks
            and self.tables.max_splits >= earlier.tables.max_splits
            and bool((self.tables.cap >= earlier.tables.cap).all())
        )

    @cached_property
    def digest(self) -> bytes:
        fee = self.grades.standard.fees.per_tonne_moved
        digest = sha256(f"{fee:f} {len(self.unpriced.gain)}".encode())
        for table in (*self.tables, self.loads.own_grade):
            digest.update(np.ascontiguousarray(table).tobytes())
        return digest.digest()

    @cached_property
    def coefficients(self) -> Floats:
        return row_coefficients(self.unpriced, self.labels, self.tables.results, self.tables.limits)

    def at_prices(self, prices: Floats) -> Model:
        """The model at these prices for a tonne of each grade."""
        model = self.unpriced
        gain = np.append(prices, 0)[self.lot_grade][model.pair_lot]
        gain -= prices[self.loads.own_grade][model.pair_load]
        gain[model.lot_start[-2] :] = 0
        return model._replace(
            gain=gain / STEPS_PER_TONNE + model.gain,
            rows=model.rows._replace(coefficients=self.coefficients),
        )


class Filtered(NamedTuple):
    model: Model
    layout: Layout
    prices: Floats
    """For a tonne of each grade, less the first grade's. So they stand when all bids move alike."""
    price_level: float
    """The mean bid."""
    selling: Selling | None = None

    def moved_by(self, moves: Floats) -> "Filtered":
        """Outlets' prices move with those of their grades."""
        prices = self.prices + moves
        model = self.layout.at_prices(prices)
        return self._replace(model=self.selling.added_to(model) if self.selling else model, prices=prices)

    def resting(self) -> "Filtered":
        """The same at about half the size, to be kept until `apply_rules` is next called with its layout."""
        for name in ("coefficients", "load_index"):
            vars(self.layout).pop(name, None)
        return self._replace(model=self.layout.unpriced)

    @property
    def nbytes(self) -> int:
        layout = self.layout
        held = [
            *self.model,
            *self.model.rows,
            *self.model.outlets,
            *(self.selling or ()),
            *layout.labels,
            *layout.loads,
            *vars(layout).values(),
        ]
        return (
            sum(each.nbytes for each in held if isinstance(each, np.ndarray))
            + 300 * len(layout.stocks)
            + 10_000
        )


def apply_rules(
    problem: Problem, prune: bool = True, cautious: bool = True, earlier: Layout | None = None
) -> Filtered:
    """Whatever still holds of an earlier layout is used again; it must come from the same two flags."""
    layout = _lay_out(problem, prune, cautious, earlier)
    own_prices = problem.valuation.own_prices
    bids = [own_prices.get(name, ZERO) for name in layout.grades.place]
    prices = np.array([float(bid - bids[0]) for bid in bids])
    filtered = Filtered(layout.at_prices(prices), layout, prices, float(sum(bids)) / len(bids))
    if not problem.valuation.outlets:
        return filtered
    selling = selling_arrays(problem, layout.unpriced, layout.cells, layout.pair_cell)
    _refuse_if_too_many_stacks(selling)
    return filtered._replace(model=selling.added_to(filtered.model), selling=selling)


def _refuse_if_too_many_stacks(selling: Selling) -> None:
    """Each stack may need a row across all the pairs."""
    if (size := len(selling.stock) * len(selling.pair_bonus)) > MOST_COEFFICIENTS:
        raise InputError(
            f"the loads that each grade could take, times the grades and sites that limited bids and "
            f"contracts tell apart, come to {size:,}, and the most is {MOST_COEFFICIENTS:,}; "
            "plan fewer loads, or give fewer bids"
        )


def _lay_out(problem: Problem, prune: bool, cautious: bool, earlier: Layout | None) -> Layout:
    standard, stocks = problem.standard, list(problem.pool.stocks.values())
    lot_grades, own_prices = frozenset(problem.valuation.lot_prices), problem.valuation.own_prices
    grades = [grade for grade in standard.grades if grade.name in lot_grades or grade.name in own_prices]
    caps = np.array([_room(grade, problem.pool.committed_tonnes) for grade in grades], float)
    most_splits = len(stocks) * len(grades)
    splits = most_splits if problem.spare_splits is None else min(problem.spare_splits, most_splits)
    if earlier is None or earlier.grades[:3] != (standard, grades, lot_grades):
        of_grades = grade_arrays(standard, grades, lot_grades, cautious)
        of_loads = load_arrays(of_grades, stocks, cautious)
    elif (earlier.stocks, earlier.tables.max_splits) == (stocks, splits) and (
        earlier.tables.cap == caps
    ).all():
        return earlier
    else:
        of_grades, of_loads = earlier.grades, _updated(earlier, stocks, cautious)
    _refuse_if_too_large(of_loads.takes, of_grades.average_limits)
    group = _groups(standard, stocks)
    tables = Tables(
        of_loads.weight,
        np.ascontiguousarray(of_loads.results),
        of_grades.average_limits,
        np.ascontiguousarray(of_loads.takes),
        np.argsort(group, kind="stable"),
        np.concatenate(([0], np.cumsum(np.bincount(group)))),
        caps,
        float(ceil(standard.min_lot_tonnes * STEPS_PER_TONNE)),
        splits,
        float(standard.fees.per_split),
    )
    model, labels = build_model(tables, prune)
    load_ids = list(problem.pool.stocks)
    layout = Layout(
        model, labels, tables, stocks, load_ids, of_grades, of_loads, group, *_sites(stocks, earlier)
    )
    _take_charges(layout)
    return layout


def _take_charges(layout: Layout) -> None:
    """Take from each pair's gain the fee for moving a step, and its share of the tie-break."""
    model = layout.unpriced
    grade, loads = layout.lot_grade[model.pair_lot], model.pair_load
    moves = grade != layout.loads.own_grade[loads]
    # A load that only lends quality is charged less than one that changes grade. No two charges are
    # quite equal, which keeps the simplex method from cycling among ties.
    spread = (loads * 40503 + grade * 27145) & 0xFFFF
    tie_break = TIE_BREAK * (0.1 + 0.9 * moves) * (1 - 0.05 / 0x10000 * spread) / model.weight[loads]
    fee = float(layout.grades.standard.fees.per_tonne_moved) / STEPS_PER_TONNE
    model.gain[: model.lot_start[-2]] -= (moves * fee + tie_break)[: model.lot_start[-2]]


def _updated(earlier: Layout, stocks: Sequence[Stock], cautious: bool) -> LoadArrays:
    """The loads' arrays, converting only those that are new or have changed."""
    known = len(earlier.stocks)
    if stocks[:known] == earlier.stocks:
        order = np.arange(len(stocks))
    else:
        places = [earlier.load_index.get(stock.load.load_id, 0) for stock in stocks]
        is_new = np.array([earlier.stocks[at] != stock for at, stock in zip(places, stocks, strict=True)])
        order = np.where(is_new, known - 1 + np.cumsum(is_new), places)
    new = [stocks[index] for index in np.flatnonzero(order >= known).tolist()]
    return joined(earlier.loads, load_arrays(earlier.grades, new, cautious), order)


def _refuse_if_too_large(takes: Flags, limits: Floats) -> None:
    size = int(takes.sum(axis=1) @ np.isfinite(limits).sum(axis=1))
    if size > MOST_COEFFICIENTS:
        raise InputError(
            f"the loads that each priced grade could take, times that grade's limits, come to {size:,}, "
            f"and the most is {MOST_COEFFICIENTS:,}; plan fewer loads, or price fewer grades"
        )


def _sites(stocks: Sequence[Stock], earlier: Layout | None) -> tuple[list[str | None], Indices]:
    if earlier is None or stocks[: len(earlier.stocks)] != earlier.stocks:
        return numbered(stock.load.site for stock in stocks)
    sites, which = numbered([*earlier.sites, *(stock.load.site for stock in stocks[len(earlier.stocks) :])])
    return sites, np.concatenate((earlier.site, which[len(earlier.sites) :]))


def _groups(standard: Standard, stocks: Sequence[Stock]) -> Indices:
    if not standard.lots_within:
        return np.zeros(len(stocks), np.int64)
    return numbered(tuple(map(stock.load.tags.get, standard.lots_within)) for stock in stocks)[1]


def _room(grade: Grade, committed: Mapping[str, Decimal]) -> float:
    if grade.cap_tonnes is None:
        return np.inf
    return max(0, floor((grade.cap_tonnes - committed.get(grade.name, 0)) * STEPS_PER_TONNE))
