"""General solvers on the textbook program, each on one core, and the bound of its linear relaxation."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from ortools.linear_solver.python.model_builder_helper import ModelBuilderHelper, ModelSolverHelper
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from benchmarks.solver.harvest_arrays import Floats, HarvestArrays, Integers
from benchmarks.solver.textbook import Program, textbook_program
from wheatblend_schemas.plans import Blend

_GAP = 1e-6
"""By default a solver stops 0.01% from its bound, which is more than some differences measured here."""
_ROUNDING_SECONDS = 10

Answer = tuple[Floats | None, float]
"""The best solution, if there is one, and the seconds that the search took."""


class PeerRun(NamedTuple):
    lots: list[Blend]
    seconds: float


def _highs(program: Program, seconds: float, seed: int) -> Answer:
    start = perf_counter()
    with warnings.catch_warnings():
        # SciPy warns of each option that it hands to HiGHS unread.
        warnings.filterwarnings("ignore", "Unrecognized options")
        result = milp(
            -program.gain,
            integrality=program.integral,
            bounds=Bounds(program.lowest, program.highest),
            constraints=LinearConstraint(program.rows, lb=program.floor),
            options={"time_limit": seconds, "mip_rel_gap": _GAP, "threads": 1, "random_seed": seed},
        )
    return result.x, perf_counter() - start


def _or_tools(name: str, settings: str, program: Program, seconds: float, seed: int) -> Answer:
    model: Any = ModelBuilderHelper()  # Its stubs describe no array that numpy makes.
    ceiling = np.full(len(program.floor), np.inf)
    model.fill_model_from_sparse_data(
        program.lowest, program.highest, program.gain, program.floor, ceiling, program.rows
    )
    for column in program.integral.nonzero()[0]:
        model.set_var_integrality(column, True)
    model.set_maximize(True)
    for place, value in enumerate(() if program.hint is None else program.hint.tolist()):
        model.add_hint(place, value)
    solver = ModelSolverHelper(name)
    solver.set_time_limit_in_seconds(seconds)
    solver.set_solver_specific_parameters(settings.format(seed=seed, gap=_GAP))
    start = perf_counter()
    solver.solve(model)
    took = perf_counter() - start
    if not solver.has_solution() and solver.status().name not in (
        "NOT_SOLVED",
        "INFEASIBLE",
        "UNKNOWN_STATUS",
    ):
        raise RuntimeError(f"{name} answered {solver.status().name}: {solver.status_string()}")
    return np.asarray(solver.variable_values()) if solver.has_solution() else None, took


PEERS: dict[str, Callable[[Program, float, int], Answer]] = {
    "HiGHS": _highs,
    "SCIP": partial(_or_tools, "scip", "limits/gap = {gap}\nrandomization/randomseedshift = {seed}"),
    "CP-SAT": partial(_or_tools, "sat", "num_workers:1 random_seed:{seed}"),
}


def run_peer(
    peer: str,
    harvest: HarvestArrays,
    max_splits: int,
    seconds: float,
    seed: int,
    hint: Sequence[Blend] | None = None,
) -> PeerRun:
    """The peer's best plan after that long a search. Building the program and rounding are not timed.

    SCIP and CP-SAT start from the hint, which must have no splits.
    """
    if not harvest.may_join.any():
        return PeerRun([], 0.0)
    program = textbook_program(harvest, max_splits, whole_steps=peer == "CP-SAT")
    if hint is not None:
        program = replace(program, hint=harvest.taken(hint)[harvest.may_join] / program.pair_steps)
    found, took = PEERS[peer](program, seconds, seed)
    taken = np.zeros(harvest.may_join.shape, dtype=np.int64)
    if found is not None:
        steps = found[: len(program.pair_steps)] * program.pair_steps
        taken[harvest.may_join] = _in_whole_steps(harvest, max_splits, steps)
    return PeerRun(harvest.lots(taken), took)


def _in_whole_steps(harvest: HarvestArrays, max_splits: int, steps: Floats) -> Integers:
    """The best exactly valid plan that uses the same pairs, leaving whole loads in place if it can."""
    program = textbook_program(harvest, max_splits, whole_steps=True)
    pairs, amounts = len(steps), steps / program.pair_steps
    lowest, highest = program.lowest.copy(), program.highest.copy()
    highest[:pairs] *= steps > 0.5
    lowest[:pairs] = highest[:pairs] * (np.rint(amounts) >= highest[:pairs])
    for fixed in (lowest, program.lowest):
        found, _ = PEERS["CP-SAT"](replace(program, lowest=fixed, highest=highest), _ROUNDING_SECONDS, 0)
        if found is not None:
            return np.rint(found[:pairs]).astype(np.int64) * program.pair_steps
    raise RuntimeError("a peer's plan could not be brought to steps of 10 kg")


def lp_bound(harvest: HarvestArrays) -> float:
    """Ignores the split limit and the 10 kg step, so no plan earns more."""
    if not harvest.may_join.any():
        return 0.0
    program = textbook_program(harvest, max_splits=0, whole_steps=False)
    result = linprog(-program.gain, A_ub=-program.rows, b_ub=-program.floor, method="highs-ipm")
    if not result.success:
        raise RuntimeError(f"the linear relaxation was not solved: {result.message}")
    return -float(result.fun)
