"""A grower's lasting search, from one replan to the next."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from wheatblend_optimizer.params import Params
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.plans import Lot, Proposal

if TYPE_CHECKING:
    from wheatblend_optimizer.lasting import LastingSearch


class Workspace:
    """Only a hint: an empty one gives a valid plan too, after more work."""

    def __init__(self, warm_state: bytes | None = None) -> None:
        self._warm_state = warm_state
        self._search: LastingSearch | None = None

    @property
    def is_empty(self) -> bool:
        return self._search is None

    @property
    def nbytes(self) -> int:
        return self._search.nbytes if self._search else len(self._warm_state or b"")

    def search_on(
        self, problem: Problem, standing: Sequence[Lot] | None, seed: int, params: Params
    ) -> "LastingSearch":
        """The search, brought up to this problem. `standing` are the published lots, if there is a plan."""
        from wheatblend_optimizer.lasting import LastingSearch  # Loads numba, which only a solver needs.

        if self._search is None:
            previous = None if standing is None else Proposal(lots=tuple(standing))
            self._search = LastingSearch(problem, previous, self._warm_state, seed, params)
            self._warm_state = None
        else:
            self._search.update(problem)
            if standing is not None:
                self._search.stand_on(standing)
        return self._search

    def clear(self) -> None:
        self._search = self._warm_state = None
