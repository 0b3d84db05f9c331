"""A small population, ranked by ε-level comparison (Takahama and Sakai, 2006)."""

import numpy as np

from wheatblend_optimizer.search.state.individual import Individual

_ALIKE = 0.05
"""Solutions that differ in less than this share of the tonnes count as one."""


def rank(individual: Individual, epsilon: float) -> tuple[float, float]:
    """Lower is better: by violation first, but by uplift where violations are within ε."""
    return max(individual.violation, epsilon), -individual.uplift


class Population:
    def __init__(self, size: int) -> None:
        self.members: list[Individual] = []
        self._size = size

    def admit(self, newcomer: Individual, epsilon: float) -> None:
        """Keep the best, but never two that are nearly the same."""
        kept: list[Individual] = []
        for candidate in sorted([*self.members, newcomer], key=lambda member: rank(member, epsilon)):
            if not any(_are_alike(candidate, member) for member in kept):
                kept.append(candidate)
        self.members = kept[: self._size]

    def select(self, random: np.random.Generator) -> Individual:
        """The winner of a tournament of two."""
        return self.members[int(random.integers(len(self.members), size=2).min())]


def _are_alike(one: Individual, other: Individual) -> bool:
    return bool(np.abs(one.steps - other.steps).sum() <= 2 * _ALIKE * one.steps.sum())
