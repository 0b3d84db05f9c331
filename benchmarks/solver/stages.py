"""What each stage and operator earns, found by switching it off.

Two rows are single long local searches in the same time: `population` leaves one solution to be improved
by exact sub-problems, and `all_but_annealing` leaves one long annealing.
"""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from statistics import mean

from benchmarks.solver.cases import Case
from benchmarks.solver.runs import mean_uplift, percent, print_table, shortfall
from wheatblend_optimizer.params import STAGES, Params

VARIANTS = {name: Params(off=frozenset({name})) for name in STAGES} | {
    "all_but_annealing": Params(
        off=frozenset({"population", "subproblems", "closing", "lp_step"}),
        anneal_moves=10**9,
        anneal_share=0.9,
    )
}


def stages(cases: Sequence[Case], args: Namespace) -> None:
    def uplifts(params: Params, first_seed: int = 1) -> list[list[float]]:
        """By case and split limit."""
        seeds = range(first_seed, first_seed + args.seeds)
        return [
            [
                mean_uplift(case.with_splits(splits).problem, args.seconds, seeds, params)
                for splits in args.splits
            ]
            for case in cases
        ]

    whole = uplifts(Params())

    def row(name: str, found: list[list[float]]) -> list[str]:
        losses = [mean(map(shortfall, *pair)) for pair in zip(found, whole, strict=True)]
        return [name, *map(percent, [*losses, mean(losses)])]

    def rows() -> Iterator[list[str]]:
        yield row("nothing, with other seeds", uplifts(Params(), 1 + args.seeds))
        for name in args.off:
            yield row(name, uplifts(VARIANTS[name]))

    print_table(
        f"Uplift lost at {args.seconds:g} s, over {args.seeds} seeds and split limits of "
        f"{', '.join(map(str, args.splits))}. The first row shows how much is chance.",
        ["switched off", *(case.name for case in cases), "mean"],
        rows(),
    )
