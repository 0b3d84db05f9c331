"""One grower's search, kept for as long as prices tick and loads arrive."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from hashlib import blake2b

import numpy as np

from wheatblend_optimizer.answer import Answerer
from wheatblend_optimizer.kernels.arrays import Floats
from wheatblend_optimizer.params import Params, Stop
from wheatblend_optimizer.result import Result, Statistics
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.search import warm_state
from wheatblend_optimizer.search.clock import Clock
from wheatblend_optimizer.search.filter import Filtered, apply_rules
from wheatblend_optimizer.search.initialise import begin, first_solutions
from wheatblend_optimizer.search.lp.relaxation import quick_bound, relax
from wheatblend_optimizer.search.prospects import Prospects
from wheatblend_optimizer.search.run import search
from wheatblend_optimizer.search.scout import scout_around, scout_at
from wheatblend_optimizer.search.state.incumbent import Progress
from wheatblend_optimizer.search.state.memory import Memory, made_valid
from wheatblend_optimizer.search.state.packed import (
    PackedPlan,
    pack,
    tonnages,
    unpack_basis,
    without_each_lot,
    worth_of,
)
from wheatblend_optimizer.search.state.stall import Stall
from wheatblend_optimizer.search.translate import to_steps
from wheatblend_optimizer.search.warm_state import Proof
from wheatblend_optimizer.value.plan_table import PlanTable, Tonnages
from wheatblend_schemas.plans import Blend, Plan, Proposal


class LastingSearch:
    """Tell it of each change with `update`, and `answer` at once; `search` and `scout` when there is time.

    `state` is an earlier search's `to_bytes()` or a plan's `warm_state`, and is only a hint. One thread at a
    time may use a search.
    """

    def __init__(
        self,
        problem: Problem,
        previous: Plan | Proposal | None = None,
        state: bytes | str | None = None,
        seed: int = 0,
        params: Params = Params(),  # noqa: B008 - frozen
    ) -> None:
        self.params = params
        self.reseed(seed)
        self._state = state or (previous.warm_state if previous else None)
        self._filtered: Filtered | None = None
        self._memory, self._proof = Memory.empty(0, params), Proof()
        self._multipliers: Floats | None = None
        self._standing: PackedPlan | None = None
        self._is_combined = True
        self._answerer, self._prospects, self._statistics = Answerer(), Prospects(), Statistics()
        self._seconds = 0.0
        self._problem = problem
        self.update(problem)
        if previous is not None:
            self.stand_on(previous.lots)

    def reseed(self, seed: int) -> None:
        self._random = np.random.default_rng(seed % 2**64)

    def update(self, problem: Problem) -> None:
        """Take the problem as it now is. What has not changed is not worked out again."""
        problem.follow(self._problem)
        self._problem, before = problem, self._filtered
        if not problem.pool.stocks:
            self._filtered, self._standing, self._state = None, None, self.to_bytes()
            return
        now = self._filtered = apply_rules(
            problem, "filter" not in self.params.off, True, before and before.layout
        )
        if before is None:
            self._memory, self._proof = warm_state.recall(self._state, now, self.params)
            self._state = None
        elif now.layout is not before.layout and not now.layout.only_adds_loads_to(before.layout):
            self._memory.mend(
                self._memory.cache, before.layout.load_ids, list(before.layout.grades.place), now
            )
            self._standing = None
        fingerprint = _fingerprint(now)
        # A stored bound that a cached plan beats is false, and would end the search at once.
        if self._proof.fingerprint != fingerprint or (
            before is None and not self._proof.bound >= self._best_worth() - 1e-3
        ):
            self._proof, self._memory.stall = Proof(fingerprint), Stall()
            self._prospects.note_change(before, now)
            self._multipliers, self._is_combined = None, False

    def rest(self) -> None:
        """Let go of what is quick to make again. The next call must be `update`."""
        self._filtered = self._filtered and self._filtered.resting()

    def stand_on(self, lots: Sequence[Blend]) -> None:
        """Make these the lots that an answer must beat, if they are not those of the last answer."""
        if not self._answerer.stands_on(lots):
            self._answerer.stand_on(lots)
            self._standing = None
            if self._filtered:
                self._memory.keep(
                    self._filtered, made_valid(self._filtered, to_steps(self._filtered.layout, lots))
                )

    def search(self, stop: Stop | Clock, on_progress: Progress | None = None) -> None:
        """Search at the present prices."""
        if (filtered := self._filtered) is None:
            return
        clock, memory = stop if isinstance(stop, Clock) else Clock(stop), self._memory
        if self._proof.settled:
            memory.stall = Stall()
        began = clock.elapsed
        self._combine(fit=False)
        worth = self._best_worth()
        uncautious = self._uncautious_bound(clock.share(0.4))
        island = begin(filtered, memory, self.params, clock, self._random, self._proof.bound, on_progress)
        island.incumbent.statistics.absorb(self._statistics)
        if not memory.is_initialised:
            first_solutions(island)
        settled = search(island)
        incumbent = island.incumbent
        bound = incumbent.bound if uncautious is None else uncautious
        self._proof = Proof(self._proof.fingerprint, bound, settled, self._level)
        self._multipliers, self._statistics = island.root.multipliers, incumbent.statistics
        self._seconds += clock.elapsed - began
        self._prospects.note_search(
            clock.elapsed - began, incumbent.best.uplift - worth, bound - worth, filtered
        )

    def scout(self, stop: Stop, moves: Mapping[str, float] | None = None) -> None:
        """Search at other prices, so that the answer is cached before they come.

        By default they are drawn near the present ones. `moves` gives them as changes to some grades' bids.
        """
        filtered, memory, params = self._filtered, self._memory, replace(self.params, threads=1)
        if filtered and memory.is_initialised and memory.cache and len(filtered.model.lot_minimum) > 1:
            if moves is None:
                scout_around(filtered, memory, params, Clock(stop), self._random)
            else:
                scout_at(filtered, memory, params, Clock(stop), self._random, moves)
            self._is_combined = False

    def answer(self, min_gain: Decimal = Decimal(0)) -> Result:
        """The best cached plan, verified and bounded, with no search.

        The lots of the last answer stand if they are valid, unless the gain reaches `min_gain`.
        """
        statistics, self._statistics = self._statistics, Statistics()
        seconds, self._seconds = self._seconds, 0.0
        warm = self._answerer.has_standing_lots
        if (filtered := self._filtered) is None:
            return Result(self._answerer.without_lots(self._problem), warm, True, statistics)
        self._combine(fit=True)
        memory, best = self._memory, None
        if memory.cache:
            best = memory.complete(filtered, int(memory.worth(filtered).argmax()))
        bound, multipliers = self._bounded(filtered)
        plan, is_best = self._answerer.answer(
            self._problem, filtered, best, bound, multipliers, min_gain, statistics, seconds
        )
        if is_best:
            self._standing = best
        elif self._standing is None:
            self._standing = pack(filtered.layout, to_steps(filtered.layout, plan.lots))
        if statistics.disproved_bounds:
            self._proof = Proof(self._proof.fingerprint)
        return Result(plan, warm, self.is_settled and not statistics.refused_lots, statistics)

    @property
    def is_settled(self) -> bool:
        """The best plan is near the bound or the search has stalled, so more time is not worth spending."""
        return self._filtered is None or self._proof.settled

    @property
    def has_only_moved_alike(self) -> bool:
        """Since the last search, nothing has changed but that all bids rose or fell by one amount."""
        return self._filtered is not None and self._proof.level not in ("", self._level)

    @property
    def gain_in_hand(self) -> float:
        """By how much the best cached plan beats the last answer's lots; infinite if they may be invalid."""
        if self._filtered is None:
            return 0.0
        if (standing := self._standing) is None:
            return np.inf
        self._combine(fit=True)
        return self._best_worth() - float(worth_of(self._filtered, standing.moved[None], standing.charges)[0])

    @property
    def expected_gain(self) -> float:
        """An estimate of the money that searching would now add in a second, for sharing time out."""
        if self._filtered is None or self.is_settled:
            return 0.0
        return self._prospects.rate(self._bounded(self._filtered)[0] - self._best_worth(), self._filtered)

    @property
    def nbytes(self) -> int:
        """About how much memory it holds, besides the problem."""
        if self._filtered is None:
            return len(self._state or "")
        return self._filtered.nbytes + self._memory.nbytes + self._answerer.nbytes

    def to_bytes(self) -> bytes:
        if self._filtered is None:
            return self._state if isinstance(self._state, bytes) else b""
        return warm_state.to_bytes(self._filtered, self._memory, self._proof)

    def table(self) -> PlanTable:
        """Tonnes by grade: of the last answer, the cached plans, and that answer less any one lot."""
        if (filtered := self._filtered) is None:
            nothing = Tonnages([], [], np.zeros((1, 0, 0)), np.zeros((1, 0)), np.zeros(1))
            return PlanTable.of(self._problem, nothing)
        if self._standing is None:
            steps = to_steps(filtered.layout, self._answerer.standing_lots)
            return self._table(filtered, pack(filtered.layout, made_valid(filtered, steps)))
        return self._table(filtered, self._standing)

    def _table(self, filtered: Filtered, first: PackedPlan) -> PlanTable:
        others = [self._memory.complete(filtered, index) for index in range(len(self._memory.cache))]
        others += without_each_lot(filtered.layout, first)
        return PlanTable.of(self._problem, tonnages(filtered.layout, [first, *others]))

    @property
    def _level(self) -> str:
        return f"{float(next(iter(self._problem.bids.values()), 0))}"

    def _combine(self, *, fit: bool) -> None:
        """Once after each change, since other groups of lots may then go best together."""
        if self._filtered and not self._is_combined and "crossover" not in self.params.off:
            self._memory.combine(self._filtered, fit=fit)
            self._memory.trim(self._filtered, self.params)
        self._is_combined = True

    def _best_worth(self) -> float:
        assert self._filtered is not None
        return float(self._memory.worth(self._filtered).max(initial=0))

    def _bounded(self, filtered: Filtered) -> tuple[float, Floats]:
        """The least bound known, and the multipliers at the present prices."""
        if self._multipliers is None:
            start = self._memory.basis and unpack_basis(filtered.layout, self._memory.basis)
            bound, self._multipliers = quick_bound(filtered.model, start)
            if filtered.layout.is_cautious:
                bound = self._uncautious_bound(Clock(Stop(0))) or 0.0
            self._proof = self._proof._replace(bound=min(bound, self._proof.bound))
        return self._proof.bound, self._multipliers

    def _uncautious_bound(self, clock: Clock) -> float | None:
        """A cautious model may lack a valid plan, so the bound then comes from the results as they are."""
        if self._filtered is None or not self._filtered.layout.is_cautious:
            return None
        exact, basis = apply_rules(self._problem, cautious=False), self._memory.basis
        return relax(exact.model, clock, start=basis and unpack_basis(exact.layout, basis)).bound


def _fingerprint(filtered: Filtered) -> str:
    selling = filtered.selling.to_bytes() if filtered.selling else b""
    return blake2b(
        filtered.prices.tobytes() + selling, key=filtered.layout.digest, digest_size=12
    ).hexdigest()
