"""When a solve stops, and how it searches."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from math import isfinite

MAX_THREADS = 256

STAGES = {
    "filter": "dropping pairs, lots and limits that provably cannot matter",
    "annealed_start": "annealing the rounded relaxation of a small harvest, to start from",
    "population": "breeding children; without it, one solution is improved for the whole time",
    "open_lot": "the mutation that opens a lot",
    "fill_new_lot": "the mutation that opens a lot by filling it",
    "borrow_split": "the mutation that moves a split to where it earns more",
    "refill": "the mutation that fills one lot anew, at the LP's prices for its loads",
    "epsilon": "letting slightly invalid children into the population",
    "lp_step": "GLOP's best tonnages for the split loads",
    "dive_all": "the dive from the relaxation that makes every lot anew, as a start and as a mutation",
    "dive_some": "the mutation that dives in a few lots",
    "crossover": "taking better groups of lots from each child, and from cached plans after a change",
    "choose_cached_lots": "GLOP's choice among the lots of cached plans",
    "tabu": "tabu search over the whole loads of a few lots at a time",
    "subproblems": "solving a few lots at a time exactly",
    "closing": "branch and bound on the whole of a small problem",
    "tuning": "the last local search",
}
"""What a benchmark can switch off, by name."""

_SHARES = {
    "dive_some": 10,
    "dive_all": 5,
    "fill_new_lot": 4,
    "refill": 4,
    "borrow_split": 6,
    "choose_cached_lots": 3,
    "open_lot": 4,
}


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
    """*Work* is a count of operations scaled to a nanosecond or two, so that it is the same on every run."""

    threads: int = 1
    min_gain: Decimal = Decimal(0)
    """A warm start's lots, if still valid, change only for this much: steadiness against money."""
    tolerance: float = 1e-5
    """The share of the bound that may be left unclaimed: time against the last dollars."""
    off: frozenset[str] = frozenset()
    """Names from STAGES."""
    glop_relaxation: bool = False
    """Have GLOP solve each slice's relaxation even when the compiled simplex method can."""

    population: int = 6
    """More keeps more ways of opening lots alive, and gives each less time."""
    epsilon: float = 0.5
    """The violation, in average loads, that ranks as none at the start. It shrinks to 0."""
    epsilon_generations: int = 30
    """Over which it shrinks, after each change to the problem."""
    best_as_parent: float = 0.7
    """The chance that a child comes from the best solution, not the population: depth against variety."""
    shares: Mapping[str, float] = field(default_factory=lambda: _SHARES, hash=False)
    """Of the mutations in the work of breeding."""
    long_slice: float = 3e7
    """The work in a slice below which `open_lot` and the LP step would crowd out the rest."""
    whole_mutation: float = 0.3
    """The chance that a mutation anneals every lot, not a few: far jumps against quick ones."""
    stall_work: float = 4e7
    """For each load, work without a gain after which the search gives up."""

    cache_size: int = 32
    """Plans kept between slices: a better answer at once after a move, against memory."""
    price_move: float = 0.008
    """A usual move of one grade's bid, as a share of the mean bid. The cache and scouting prepare for it."""
    relaxation_share: float = 0.75
    """The most of a slice that bringing the relaxation up to date may take: a good guide against search."""
    improve_share: float = 0.3
    """The most of a slice spent on the best solution before a child has its turn."""
    least_improve_work: float = 3e3
    short_improve_chance: float = 0.3
    """With this chance it gets this work for each load, even if that is all of a short slice."""
    improve_ratio: float = 0.4
    """In later generations, its work against the last child's."""
    opening_share: float = 0.4
    """The most of a first slice spent on trying the lots that the first solution lacks."""

    anneal_loads: int = 60
    """The largest harvest that starts from annealing: a surer start against an earlier one."""
    anneal_moves: int = 700
    """For each load: a better child against more children."""
    start_work: float = 6e7
    """Annealing starts again while it fits in this much work: a surer start against an earlier one."""
    anneal_share: float = 0.3
    """The most of a time limit that one annealing may take."""
    anneal_pairs: float = 3.0
    """Pairs offered to the annealer for each load: freedom against moves wasted on poor pairs."""
    hot: float = 0.05
    cold: float = 0.003
    """The first and last temperature, as shares of what a typical load's quality is worth."""

    subproblem_work: float = 1e6
    """For one exact sub-problem: larger ones against more of them."""
    subproblem_share: float = 0.05
    least_subproblem_work: float = 2e5
    """A short slice gives a sub-problem only this share of its time, down to this work."""
    subproblem_pairs: int = 40
    """The size of the first sub-problem around each lot; later ones adapt."""
    subproblem_lots: int = 5
    """The most lots in a sub-problem: longer chains of moves against more limits to meet at once."""
    least_piece: float = 0.2
    """Sub-problems prune as if a new piece held this share of its load: speed against slivers."""
    refill_loads: int = 40
    """The loads left in doubt when a lot is filled anew."""
    noise: float = 0.01
    """Added to reduced costs, as a share of what a load's quality is worth: variety against greed."""
    patience: float = 3e5
    child_patience: float = 1.5e5
    """For each lot, the work without a gain after which the best solution, or a child, is put aside."""
    improve_work: float = 3e4
    """For each load, the most work spent on the best solution before a child has its turn."""
    gap_focus: float = 0.7
    """How strongly improving favours lots that are far from the relaxation; 0 treats all alike."""
    tabu_iterations: int = 40
    """In one round: deeper rounds against more of them."""
    wide_tabu: float = 0.2
    """The chance that a round has 64 flips in place of 32, and twice the iterations."""
    exact_share: float = 0.1
    exact_share_with_splits: float = 0.3
    """The least share of improving that goes to exact sub-problems, whatever tabu search gains."""
    donors: int = 12
    """The cached plans whose lots a dive may start from."""
    recombined_plans: int = 8
    """The cached plans among whose lots GLOP chooses."""
    most_effort: float = 8.0
    """How many times larger sub-problems on the best solution may grow while it stands unbeaten."""
    closing_loads: int = 200
    """The largest problem on which branch and bound tries to tighten the bound."""
    closing_share: float = 0.2
    """Its work against the search's at 60 loads, more below and less above: proof against money."""

    def __post_init__(self) -> None:
        if not 1 <= self.threads <= MAX_THREADS:
            raise ValueError(f"threads must be from 1 to {MAX_THREADS}, not {self.threads}")
        if not Decimal(self.min_gain).is_finite() or self.min_gain < 0:
            raise ValueError(f"min_gain must be 0 or more, not {self.min_gain}")
        for name, least in (("population", 1), ("cache_size", 2), ("subproblem_lots", 2)):
            if getattr(self, name) < least:
                raise ValueError(f"{name} must be {least} or more, not {getattr(self, name)}")
        if unknown := self.off - STAGES.keys():
            raise ValueError(f"{min(unknown)!r} is no stage; the stages are {', '.join(STAGES)}")
