"""What each stage and operator earns, found by switching it off.

Two rows are single long local searches in the same time: `population` leaves one solution to be improved
by tabu search and exact sub-problems, and `all_but_annealing` leaves one long annealing.
"""

from argparse import Namespace
from collections.abc import Sequence
from statistics import mean

from benchmarks.solver.cases import Case
from benchmarks.solver.runs import mean_uplifts, percent, print_table, shortfall
from wheatblend_optimizer.params import STAGES, Params
from wheatblend_optimizer.rules.problem import Problem

VARIANTS = {name: Params(off=frozenset({name})) for name in STAGES} | {
    "all_but_annealing": Params(
        off=frozenset({"population", "subproblems", "tabu", "closing", "lp_step"}),
        anneal_loads=10**9,
        anneal_moves=10**9,
        anneal_share=0.9,
    )
}
_CHANCE = "nothing, with other seeds"


def stages(cases: Sequence[Case], args: Namespace) -> None:
    by_case = [[_losses(case.with_splits(splits).problem, args) for splits in args.splits] for case in cases]

    def row(name: str) -> list[str]:
        losses = [mean(found[name] for found in by_splits) for by_splits in by_case]
        return [name, *map(percent, [*losses, mean(losses)])]

    print_table(
        f"Uplift lost at {args.seconds:g} s, over {args.seeds} seeds and split limits of "
        f"{', '.join(map(str, args.splits))}. The first row shows how much is chance.",
        ["switched off", *(case.name for case in cases), "mean"],
        map(row, [_CHANCE, *args.off]),
    )


def _losses(problem: Problem, args: Namespace) -> dict[str, float]:
    variants = {_CHANCE: (Params(), 1 + args.seeds)} | {name: (VARIANTS[name], 1) for name in args.off}
    whole, *others = mean_uplifts(problem, args.seconds, args.seeds, [(Params(), 1), *variants.values()])
    return {name: shortfall(uplift, whole) for name, uplift in zip(variants, others, strict=True)}
