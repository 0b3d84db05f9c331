"""Linear programs, solved by OR-Tools' GLOP."""

import numpy as np
from ortools.linear_solver.python import model_builder_helper as ortools
from scipy.sparse import csr_matrix

from wheatblend_optimizer.kernels.arrays import Floats
from wheatblend_optimizer.kernels.model import Model
from wheatblend_optimizer.search.clock import Clock

# The first takes half the time of GLOP's defaults, which are the more careful when it answers ABNORMAL.
_SETTINGS = ("use_dual_simplex:true use_preprocessing:false", "")
_LONGEST_SECONDS = 3600.0


def solve_with_glop(model: Model, floors: Floats, clock: Clock) -> tuple[Floats, Floats] | None:
    """The best steps with the rows held to these floors, and the rows' multipliers; or None."""
    rows, pairs = model.rows, len(model.gain)
    lengths = rows.end - rows.start
    row_start = np.concatenate(([0], np.cumsum(lengths)))
    within = np.arange(row_start[-1]) - np.repeat(row_start[:-1], lengths)
    matrix = csr_matrix(
        (
            np.concatenate((rows.coefficients[np.repeat(rows.offset, lengths) + within], np.ones(pairs))),
            np.concatenate((np.repeat(rows.start, lengths) + within, model.load_pairs)),
            np.concatenate((row_start, row_start[-1] + model.load_start[1:])),
        ),
        shape=(len(floors) + len(model.weight), pairs),
    )
    solution = maximise(
        model.gain,
        np.full(pairs, np.inf),
        matrix,
        np.concatenate((floors, model.weight)),
        np.concatenate((np.full(len(floors), np.inf), model.weight)),
        clock,
    )
    return solution and (solution[0], np.maximum(0, -solution[1][: len(floors)]))


def maximise(
    gain: Floats, most: Floats, matrix: csr_matrix, floors: Floats, ceilings: Floats, clock: Clock
) -> tuple[Floats, Floats] | None:
    """The best values from 0 to `most` that keep the rows in their limits, and the rows' duals; or None."""
    program = ortools.ModelBuilderHelper()
    program.fill_model_from_sparse_data(np.zeros(len(gain)), most, gain, floors, ceilings, matrix)
    program.set_maximize(True)
    for settings in _SETTINGS:
        solver = ortools.ModelSolverHelper("glop")
        solver.set_solver_specific_parameters(settings)
        solver.set_time_limit_in_seconds(min(max(clock.seconds_left, 1e-3), _LONGEST_SECONDS))
        solver.solve(program)
        if solver.status() == ortools.SolveStatus.OPTIMAL:
            return solver.variable_values(), solver.dual_values()
        if solver.status() != ortools.SolveStatus.ABNORMAL:
            break
    return None
