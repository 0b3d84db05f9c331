"""All that the search carries from one slice of time to the next, and how it is mended when loads change."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices
from wheatblend_optimizer.kernels.crossover import cross
from wheatblend_optimizer.kernels.descent import descend, place_loads
from wheatblend_optimizer.kernels.model import measure
from wheatblend_optimizer.params import Params
from wheatblend_optimizer.search.filter import Filtered
from wheatblend_optimizer.search.lp.relaxation import Start
from wheatblend_optimizer.search.state.individual import repaired
from wheatblend_optimizer.search.state.packed import PackedBasis, PackedPlan, as_mates, pack, unpack
from wheatblend_optimizer.search.state.plan_cache import PlanCache
from wheatblend_optimizer.search.state.shares import Shares
from wheatblend_optimizer.search.state.stall import Stall


class Unfinished(NamedTuple):
    """A child whose improvement a slice's end cut short."""

    plan: PackedPlan
    changed: Flags
    """By grade: where it differs from its parent."""
    stage: str
    wasted: float
    slices: int


@dataclass
class Memory:
    cache: PlanCache
    subproblem_pairs: Floats
    """By grade, how many pairs a sub-problem around its lots can take and still be solved."""
    basis: PackedBasis | None = None
    unsolved: tuple[Filtered, Start] | None = None
    """A relaxation that time cut short."""
    is_initialised: bool = False
    """The first solutions have been made."""
    usual_gap: float = 1.0
    """The share of the bound that slices have lately left unclaimed."""
    dive_gap: float = 0.0
    """The same for the better dives."""
    generation: int = 0
    child: Unfinished | None = None
    shares: Shares = field(default_factory=Shares)
    """Between tabu search and exact sub-problems."""
    spent: dict[str, float] = field(default_factory=dict)
    """By mutation: its work so far, over its share."""
    stall: Stall = field(default_factory=Stall)

    @classmethod
    def empty(cls, grades: int, params: Params) -> "Memory":
        return cls(PlanCache(), np.full(grades + 1, float(params.subproblem_pairs)))

    def copy(self) -> "Memory":
        """For another island."""
        cache, sizes = copy(self.cache), self.subproblem_pairs.copy()
        return replace(
            self,
            cache=cache,
            subproblem_pairs=sizes,
            child=None,
            stall=replace(self.stall),
            shares=Shares(),
            spent={},
        )

    @property
    def nbytes(self) -> int:
        return self.cache.nbytes + (self.unsolved[0].nbytes if self.unsolved else 0) + 4000

    def worth(self, filtered: Filtered) -> Floats:
        return self.cache.worth(filtered)

    def keep(self, filtered: Filtered, steps: Floats) -> None:
        """Cache a valid solution."""
        self.cache.add(pack(filtered.layout, steps))

    def trim(self, filtered: Filtered, params: Params) -> None:
        if len(self.cache) > params.cache_size:
            self.cache.trim(params.cache_size, filtered, params.price_move * filtered.price_level)

    def complete(self, filtered: Filtered, index: int) -> PackedPlan:
        """A cached plan, with the loads that have arrived since placed where they fit."""
        if self.cache.loads_known[index] < len(filtered.model.weight):
            self.take(filtered, index)
        return self.cache[index]

    def take(self, filtered: Filtered, index: int) -> Floats:
        """The same as a solution."""
        plan = self.cache[index]
        steps = unpack(filtered.layout, plan)
        if len(plan.home) < len(filtered.model.weight):
            place_loads(filtered.model, steps, len(plan.home))
            self.cache.put(index, pack(filtered.layout, steps))
        return steps

    def combine(self, filtered: Filtered, *, fit: bool) -> None:
        """Cache the plan with the best groups of lots of all. To `fit` it is to move single loads too."""
        if self.cache:
            model, order = filtered.model, (-self.worth(filtered)).argsort()
            best = self.take(filtered, order[0])
            homes, steps = self.cache.homes(len(model.weight))[order], best.copy()
            cross(
                model,
                steps,
                as_mates(filtered.layout, homes, [self.cache.pieces[at] for at in order.tolist()]),
            )
            if fit:
                descend(model, steps, False)
            if (steps != best).any():
                self.keep(filtered, steps)

    def mend(
        self, plans: Iterable[PackedPlan], load_ids: Sequence[str], grades: Sequence[str], filtered: Filtered
    ) -> None:
        """Carry everything over from these loads and grades. The plans, repaired, become the cache."""
        layout = filtered.layout
        new_load = np.array([layout.load_index.get(load_id, -1) for load_id in load_ids], np.int64)
        unblended = len(layout.grades.grades)
        new_grade = np.array([*(layout.grades.place.get(name, unblended) for name in grades), unblended])
        self.cache, self.unsolved, self.child = PlanCache(), None, None
        for plan in plans:
            home, known = np.full(len(layout.stocks) + 1, unblended, np.uint8), len(plan.home)
            home[new_load[:known]] = new_grade[plan.home]
            pieces = _renumbered(plan.pieces, new_load, new_grade)
            steps = made_valid(filtered, unpack(layout, plan._replace(home=home[:-1], pieces=pieces)))
            if (first_new := int(new_load[:known].max(initial=-1)) + 1) < len(layout.stocks):
                place_loads(filtered.model, steps, first_new)
            self.keep(filtered, steps)
        sizes = np.full(unblended + 1, self.subproblem_pairs.mean())
        sizes[new_grade] = self.subproblem_pairs
        self.subproblem_pairs = sizes
        if self.basis and list(grades) == list(layout.grades.place):
            self.basis = self.basis._replace(pieces=_renumbered(self.basis.pieces, new_load, new_grade))
        else:
            self.basis = None


def made_valid(filtered: Filtered, steps: Floats) -> Floats:
    """A valid solution is left as it is, since the repair would also fit it to today's prices."""
    model = filtered.model
    return steps if measure(model, steps)[1] == 0 else repaired(model, steps, model.gain).steps


def _renumbered(pieces: Indices, new_load: Indices, new_grade: Indices) -> Indices:
    pieces = pieces.copy()
    pieces[0], pieces[1] = new_load[pieces[0]], new_grade[pieces[1]]
    return pieces[:, pieces[0] >= 0]
