"""The same harvests under other settings: the split limit, threads, and all of a scheme's rules."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from itertools import accumulate, product
from statistics import mean

from benchmarks.solver.cases import Case, with_every_rule
from benchmarks.solver.harvest_arrays import HarvestArrays
from benchmarks.solver.peers import lp_bound
from benchmarks.solver.runs import mean_uplifts, money, percent, print_table, run_solver, shortfall
from wheatblend_optimizer.params import Params


def split_limits(cases: Sequence[Case], args: Namespace) -> None:
    def row(case: Case) -> list[str]:
        by_seed = [
            [run_solver(case.with_splits(limit).problem, args.seconds, seed).uplift for limit in args.splits]
            for seed in range(1, args.seeds + 1)
        ]
        fall = max(max(map(shortfall, uplifts, accumulate(uplifts, max))) for uplifts in by_seed)
        gap = shortfall(min(uplifts[-1] for uplifts in by_seed), lp_bound(HarvestArrays.of(case.problem)))
        return [
            case.name,
            *(money(mean(at)) for at in zip(*by_seed, strict=True)),
            percent(fall),
            percent(gap),
        ]

    print_table(
        f"Mean uplift by split limit at {args.seconds:g} s. "
        f"The last two columns are the worst of {args.seeds} seeds.",
        ["case", *map(str, args.splits), "fall from a lower limit", f"{args.splits[-1]}: below the LP bound"],
        map(row, cases),
    )


def threads(cases: Sequence[Case], args: Namespace) -> None:
    def rows() -> Iterator[list[str]]:
        gains = []
        variants = [(Params(threads=n), 1) for n in (1, args.threads)]
        for case, splits in product(cases, args.splits):
            problem = case.with_splits(splits).problem
            one, more = mean_uplifts(problem, args.seconds, args.seeds, variants)
            gains.append(-shortfall(more, one))
            yield [f"{case.name}, {splits} splits", money(one), money(more), percent(gains[-1])]
        yield ["mean", "", "", percent(mean(gains))]

    print_table(
        f"Mean uplift of {args.seeds} seeds at {args.seconds:g} s.",
        ["case", "1 thread", f"{args.threads} threads", "gain"],
        rows(),
    )


def rules(cases: Sequence[Case], args: Namespace) -> None:
    def row(case: Case, splits: int) -> list[str]:
        problem = with_every_rule(case.with_splits(splits).problem)
        short = [run_solver(problem, args.seconds, seed).uplift for seed in range(1, args.seeds + 1)]
        long = run_solver(problem, args.long_seconds, seed=0)
        gaps = shortfall(min(short), long.uplift), shortfall(long.uplift, float(long.plan.upper_bound))
        return [f"{case.name}, {splits} splits", money(mean(short)), money(long.uplift), *map(percent, gaps)]

    print_table(
        f"Uplift with every rule of a scheme on: {args.seeds} short solves against one long one.",
        [
            "case",
            f"{args.seconds:g} s, mean",
            f"{args.long_seconds:g} s",
            "worst short below long",
            "long below its bound",
        ],
        (row(case, splits) for case, splits in product(cases, args.splits)),
    )
