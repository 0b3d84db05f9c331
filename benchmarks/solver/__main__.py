"""Benchmarks of the optimizer. Each part prints Markdown tables; with no part named, all run in turn."""

import sys
from argparse import ArgumentDefaultsHelpFormatter, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.solver import comparison, day, replans, scaling, settings, stages
from benchmarks.solver.cases import Case, find_cases, names_in
from benchmarks.solver.peers import PEERS
from wheatblend.synthetic import SEASONS
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.values import SplitLimit


class Part(NamedTuple):
    run: Callable[[Sequence[Case], Namespace], None]
    about: str
    cases: list[str]
    """The synthetic ones that run when none are named."""
    flags: dict[str, Any]
    """With their defaults. A list takes several values."""


LARGE = [f"{season}-700" for season in SEASONS]
VARIED = ["mixed-30", "mixed-150", *LARGE]
PARTS = {
    "compare": Part(
        comparison.compare,
        "against HiGHS, SCIP, CP-SAT, the paper's Algorithm 1 and the LP bound",
        ["mixed-150", "dry-700", "mixed-700"],
        {
            "splits": [0, 5],
            "seeds": 3,
            "seconds": [0.25, 1, 10],
            "peers": list(PEERS),
            "peer_seconds": [1, 10, 60],
            "peer_seeds": 1,
            "jobs": 1,
            "plot": None,
        },
    ),
    "stages": Part(
        stages.stages,
        "with each stage and operator switched off",
        VARIED,
        {"splits": [0, 5], "seeds": 3, "seconds": 1, "off": list(stages.VARIANTS)},
    ),
    "warm": Part(
        replans.warm,
        "warm replans after a price move or new loads",
        VARIED,
        {"splits": [0, 5], "seeds": 3, "seconds": 1, "warm_seconds": 0.1},
    ),
    "day": Part(
        day.day,
        "a day of price ticks and arriving loads, against cold solves",
        ["mixed-150", "dry-700", "mixed-700"],
        {
            "splits": [0, 5],
            "seeds": 1,
            "seconds": 2,
            "replan_seconds": [0.01, 0.05],
            "ticks": 200,
            "outlets": False,
        },
    ),
    "day-peers": Part(
        day.day_of_peers,
        "a short day against SCIP and CP-SAT, each started from its last plan",
        ["mixed-150", "mixed-700"],
        {
            "seconds": 5,
            "warm_seconds": 0.05,
            "ticks": 8,
            "peers": ["SCIP", "CP-SAT"],
            "peer_seconds": [0.05, 0.5, 4],
        },
    ),
    "scaling": Part(
        scaling.scaling,
        "time and memory by the number of loads",
        ["mixed-700"],
        {"splits": [5], "seconds": 15, "loads": [70, 700, 7000]},
    ),
    "splits": Part(
        settings.split_limits,
        "uplift by split limit",
        LARGE,
        {"splits": [0, 1, 5, 20, "unlimited"], "seeds": 3, "seconds": 1},
    ),
    "threads": Part(
        settings.threads,
        "one thread against more",
        VARIED,
        {"splits": [0, 5], "seeds": 3, "seconds": 1, "threads": 2},
    ),
    "rules": Part(
        settings.rules,
        "with every rule of a scheme on",
        ["mixed-700"],
        {"splits": [5], "seeds": 3, "seconds": 2, "long_seconds": 60},
    ),
}


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def _split_limit(text: str) -> SplitLimit:
    return "unlimited" if text == "unlimited" else 0 if text == "0" else _count(text)


FLAGS: dict[str, dict[str, Any]] = {
    "splits": {"type": _split_limit, "help": "split limits"},
    "seeds": {"type": _count, "help": "how many seeds, from 1"},
    "seconds": {"type": float, "help": "the time limit of a cold solve"},
    "warm_seconds": {"type": float, "help": "the time limit of a replan"},
    "long_seconds": {"type": float, "help": "the time limit of the reference solve"},
    "peers": {"choices": list(PEERS), "nargs": "*", "help": "general solvers"},
    "peer_seconds": {"type": float, "help": "their time limits, each a run of its own"},
    "peer_seeds": {"type": _count, "help": "how many seeds for a peer"},
    "jobs": {"type": _count, "help": "peers run at once; each needs an idle core"},
    "plot": {"type": Path, "help": "draw uplift against time into this .png or .svg file"},
    "off": {"choices": list(stages.VARIANTS), "metavar": "STAGE", "help": "a row for each"},
    "replan_seconds": {"type": float, "help": "time limits of a replan, each a day of its own"},
    "ticks": {"type": _count, "help": "the length of the day"},
    "outlets": {"action": "store_true", "help": "add synthetic bids and contracts"},
    "loads": {"type": _count, "help": "numbers of loads"},
    "threads": {"type": _count, "help": "threads to set against one"},
}


def _parser() -> ArgumentParser:
    parser = ArgumentParser(prog="python -m benchmarks.solver", description=__doc__)
    commands = parser.add_subparsers(dest="part", required=True)
    for name, part in PARTS.items():
        command = commands.add_parser(name, help=part.about, formatter_class=ArgumentDefaultsHelpFormatter)
        command.add_argument(
            "--instances",
            type=Path,
            help="a folder of folders, each with loads.csv, grades.csv and prices.csv",
        )
        command.add_argument(
            "--cases",
            nargs="+",
            help=f"names in that folder, or else synthetic SEASON-LOADS: {' '.join(part.cases)}",
        )
        for flag, default in part.flags.items():
            several: dict[str, Any] = {"nargs": "+"} if isinstance(default, list) else {}
            command.add_argument(f"--{flag.replace('_', '-')}", default=default, **several | FLAGS[flag])
    return parser


def main(words: Sequence[str]) -> None:
    parser = _parser()
    for each in [words] if words else [[name] for name in PARTS]:
        args = parser.parse_args(each)
        part = PARTS[args.part]
        try:
            names = args.cases or (names_in(args.instances) if args.instances else part.cases)
            part.run(find_cases(names, args.instances), args)
        except (InputError, OSError) as error:
            parser.error(str(error))


if __name__ == "__main__":
    main(sys.argv[1:])
