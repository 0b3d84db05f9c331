"""A child made from the lots of cached plans, which GLOP chooses to go together."""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_matrix

from wheatblend_optimizer.kernels.arrays import Floats, Indices
from wheatblend_optimizer.search.lp.glop import maximise
from wheatblend_optimizer.search.operators.tabu import mended
from wheatblend_optimizer.search.state.individual import Individual, evaluate, lot_weights, staying_pairs
from wheatblend_optimizer.search.state.island import Island

_GLOP_WORK = 1e6


def choose_cached_lots(island: Island, parent: Individual) -> Individual:
    """Set packing over the lots of the best cached plans, as a linear program.

    Unlike the crossover, it weighs many plans at once, and may join lots that share a few loads. Where the
    answer is fractional, lots are mended.
    """
    model, memory = island.at_root_prices, island.memory
    best = (-memory.worth(island.filtered)).argsort()[: island.params.recombined_plans]
    columns: dict[bytes, tuple[Indices, Floats]] = {}
    for steps in (parent.steps, *(memory.take(island.filtered, index) for index in best)):
        pairs = np.flatnonzero(steps[: model.lot_start[-2]] > 0)
        held, edges = steps[pairs], pairs.searchsorted(model.lot_start[:-1]).tolist()
        for start, end in pairwise(edges):
            if start < end:
                columns[pairs[start:end].tobytes() + held[start:end].tobytes()] = (
                    pairs[start:end],
                    held[start:end],
                )
    lots = list(columns.values())
    if len(lots) <= np.count_nonzero(lot_weights(model, parent.steps)[:-1]):
        return parent
    island.work += _GLOP_WORK + 400 * sum(len(pairs) for pairs, _ in lots)
    shares = _pack(island, lots)
    if shares is None:
        return parent
    steps, left, is_open = (
        np.zeros(len(model.gain)),
        model.weight.copy(),
        np.zeros(len(model.lot_minimum), bool),
    )
    for column in (-shares).argsort()[: np.count_nonzero(shares > 1e-6)]:
        pairs, held = lots[column]
        if not is_open[model.pair_lot[pairs[0]]]:
            is_open[model.pair_lot[pairs[0]]] = True
            steps[pairs] = np.minimum(held, left[model.pair_load[pairs]])
            left[model.pair_load[pairs]] -= steps[pairs]
    steps[staying_pairs(model)] = left
    return mended(island, evaluate(island.model, steps, parent.guide))


def _pack(island: Island, lots: list[tuple[Indices, Floats]]) -> Floats | None:
    """How much of each lot to take, so that no load is overdrawn and no grade and site has two."""
    model = island.at_root_prices
    pairs, held = (np.concatenate(each) for each in zip(*lots, strict=True))
    column = np.repeat(np.arange(len(lots)), [len(each) for each, _ in lots])
    use = np.zeros((len(model.weight) + len(model.lot_minimum), len(lots)))
    use[model.pair_load[pairs], column] = held / model.weight[model.pair_load[pairs]]
    use[len(model.weight) + model.pair_lot[pairs], column] = 1
    rows = np.array(
        list({row.tobytes(): row for row in use[np.count_nonzero(use, axis=1) > 1]}.values())
    ).reshape(-1, len(lots))
    gains = np.bincount(column, model.gain[pairs] * held).astype(float)
    ones = np.ones(len(rows))
    solution = maximise(gains, np.ones(len(lots)), csr_matrix(rows), -np.inf * ones, ones, island.clock)
    return solution[0] if solution else None
