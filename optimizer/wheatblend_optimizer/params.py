"""When a solve stops, and how it searches."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from math import isfinite

MAX_THREADS = 256

STAGES = {
    "filter": "dropping pairs, lots and limits that provably cannot matter",
    "annealed_start": "annealing the rounded relaxation, to start from",
    "population": "breeding children; without it, one solution is improved for the whole time",
    "close_lot": "the mutation that closes a lot",
    "open_lot": "the mutation that opens a lot",
    "reblend": "the mutation that blends a few lots afresh",
    "crossover": "taking a lot from another parent",
    "epsilon": "letting slightly invalid children into the population",
    "lp_step": "GLOP's best tonnages for the split loads",
    "subproblems": "solving a few lots at a time exactly",
    "closing": "branch and bound on the whole of a small problem",
    "tuning": "the last local search",
}
"""What a benchmark can switch off, by name."""


@dataclass(frozen=True)
class Stop:
    """Limits on a solve. It also stops once the plan is near the bound or the search has stalled."""

    seconds: float | None = 2.0
    """Wall time, up to the verified plan."""
    iterations: int | None = None
    """Generations. With no limit on seconds, this and the seed fix the result."""
    interrupted: Callable[[], bool] | None = None
    """Asked every few milliseconds; true ends the search with the best plan so far."""

    def __post_init__(self) -> None:
        if self.seconds is not None and not (isfinite(self.seconds) and self.seconds >= 0):
            raise ValueError(f"seconds must be a finite number from 0, not {self.seconds}")
        if self.iterations is not None and self.iterations < 0:
            raise ValueError(f"iterations must be 0 or more, not {self.iterations}")


@dataclass(frozen=True)
class Params:
    """*Work* is a count of operations scaled to about a nanosecond, so that it is the same on every run."""

    threads: int = 1
    min_gain: Decimal = Decimal(0)
    """A warm start's lots, if still valid, change only for this much: steadiness against money."""
    tolerance: float = 1e-5
    """The share of the bound that may be left unclaimed: time against the last dollars."""
    off: frozenset[str] = frozenset()
    """Names from STAGES."""
    glop_relaxation: bool = False
    """Have GLOP solve the first relaxation even when the compiled simplex method can."""

    population: int = 6
    """More keeps more ways of opening lots alive, and gives each less time."""
    epsilon: float = 0.5
    """The violation, in average loads, that ranks as none at the start. It shrinks to 0."""
    stall_work: float = 4e7
    """For each load, work without a gain after which the search gives up."""

    anneal_moves: int = 1500
    """For each load: a better child against more children."""
    anneal_share: float = 0.3
    """The most of a time limit that one annealing may take."""
    anneal_pairs: float = 2.5
    """Pairs offered to the annealer for each load: freedom against moves wasted on poor pairs."""
    hot: float = 0.1
    cold: float = 0.01
    """The first and last temperature, as shares of what a typical load's quality is worth."""

    subproblem_work: float = 1.5e6
    """For one exact sub-problem: larger ones against more of them."""
    patience: int = 25
    """Sub-problems in a row without a gain before a solution is put aside."""
    improve_work: float = 2e5
    """For each load, the most work spent on one solution at a time."""
    closing_loads: int = 200
    """The largest problem on which branch and bound tries to tighten the bound."""

    def __post_init__(self) -> None:
        if not 1 <= self.threads <= MAX_THREADS:
            raise ValueError(f"threads must be from 1 to {MAX_THREADS}, not {self.threads}")
        if not Decimal(self.min_gain).is_finite() or self.min_gain < 0:
            raise ValueError(f"min_gain must be 0 or more, not {self.min_gain}")
        if unknown := self.off - STAGES.keys():
            raise ValueError(f"{min(unknown)!r} is no stage; the stages are {', '.join(STAGES)}")
