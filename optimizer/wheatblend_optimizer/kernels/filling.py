"""Choosing one lot's whole loads, with each priced at what a solved relaxation could make of it elsewhere.

This is the pricing problem of a Dantzig-Wolfe decomposition by lot, and tabu search solves it.
"""

from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices, add_multiple, dot, fill
from wheatblend_optimizer.kernels.basis import Basis
from wheatblend_optimizer.kernels.jit import builder, inner
from wheatblend_optimizer.kernels.model import SLACK_TOLERANCE, Model, coefficient, pairs_of
from wheatblend_optimizer.kernels.neighbourhood import nth_lowest
from wheatblend_optimizer.kernels.rng import Rng, uniform
from wheatblend_optimizer.kernels.slacks import rows_of
from wheatblend_optimizer.kernels.tabu import NEVER, Walk, finish_row, run_walk, set_penalty

_DONOR_PENALTY = 2.0
"""On what a donor's lot lacks, as a multiple of the row's multiplier and the typical one together."""


class Pricing(NamedTuple):
    """An *option* is a load that the lot may take. The last row is the lot's least weight."""

    pairs: Indices
    gain: Floats
    """By option: what it earns here, less what it would earn elsewhere."""
    advantage: Floats
    """The same with the lot's quality priced too, so that the relaxation takes those above zero."""
    effect: Floats
    """By row, then option."""
    empty_slack: Floats
    multiplier: Floats
    typical_multiplier: float
    noise: float
    # Scratch space.
    slack: Floats
    score: Floats
    flips: Indices


@builder
def price_lot(
    model: Model, basis: Basis, filled: Floats, lot: int, typical_multiplier: float, noise: float
) -> Pricing:
    """`filled` has the steps of the lots that are settled. A row that other lots share keeps its price."""
    start, end, rows = model.lot_start[lot], model.lot_start[lot + 1], rows_of(basis.lot_rows, lot)
    pairs, count = np.zeros(end - start, np.int64), 0
    for pair in range(start, end):
        pairs[count] = pair
        count += basis.allowed[pair]
    gain, advantage, effect = np.zeros(count), np.zeros(count), np.empty((len(rows) + 1, count))
    for option in range(count):
        load, elsewhere = model.pair_load[pairs[option]], -1e9
        for other in pairs_of(model, load):
            if basis.allowed[other] and other != pairs[option]:
                elsewhere = max(elsewhere, basis.value[other])
        effect[-1, option] = model.weight[load]
        gain[option] = advantage[option] = (basis.value[pairs[option]] - elsewhere) * model.weight[load]
    slack, multiplier = np.zeros(len(effect)), np.zeros(len(effect))
    slack[-1] = -max(1.0, model.lot_minimum[lot])
    for index, row in enumerate(rows):
        for option in range(count):
            effect[index, option] = coefficient(model.rows, row, pairs[option]) * effect[-1, option]
        slack[index] = -model.rows.floor[row]
        if model.rows.start[row] < start or model.rows.end[row] > end:
            for pair in range(model.rows.start[row], model.rows.end[row]):
                slack[index] += filled[pair] * coefficient(model.rows, row, pair)
            continue
        for place in range(basis.size[0]):
            if basis.tight[place] == row:
                multiplier[index] = basis.multiplier[place]
                add_multiple(gain, -multiplier[index], effect[index])
    return Pricing(
        pairs[:count],
        gain,
        advantage,
        effect,
        slack,
        multiplier,
        typical_multiplier,
        noise,
        np.zeros(len(effect)),
        np.zeros(count),
        np.zeros(count, np.int64),
    )


@inner
def _find_slack(pricing: Pricing, taken: Flags) -> bool:
    """True if no row is broken."""
    is_valid = True
    for row in range(len(pricing.slack)):
        pricing.slack[row] = pricing.empty_slack[row] + dot(pricing.effect[row], taken)
        is_valid &= pricing.slack[row] >= -SLACK_TOLERANCE / 2
    return is_valid


@inner
def promise(pricing: Pricing, taken: Flags) -> float:
    """About what these options would earn once the limits that they break were mended."""
    _find_slack(pricing, taken)
    earned = dot(pricing.gain, taken)
    for row in range(len(pricing.slack)):
        penalty = _DONOR_PENALTY * (pricing.multiplier[row] + pricing.typical_multiplier)
        earned += penalty * min(0.0, pricing.slack[row])
    return earned


@inner
def _choose_flips(pricing: Pricing, taken: Flags, most: int, rng: Rng) -> int:
    """The options that cost least to take or leave, with some noise. Gives their number."""
    for option in range(len(taken)):
        cost = pricing.advantage[option] if taken[option] else -pricing.advantage[option]
        pricing.score[option] = (max(0.0, cost) + pricing.noise) * np.sqrt(uniform(rng))
    limit, count = nth_lowest(pricing.score, most), 0
    for option in range(len(taken)):
        if pricing.score[option] <= limit and count < most:
            pricing.flips[count] = option
            count += 1
    return count


@inner
def improve_lot(pricing: Pricing, walk: Walk, taken: Flags, iterations: int, rng: Rng) -> tuple[float, float]:
    """One round of tabu search, in place. Gives what the lot earns, −inf if it is broken, and the work."""
    is_valid, count = _find_slack(pricing, taken), _choose_flips(pricing, taken, len(walk.gain), rng)
    fill(walk.gain, NEVER)
    for flip in range(count):
        option = pricing.flips[flip]
        walk.gain[flip] = -pricing.gain[option] if taken[option] else pricing.gain[option]
    rows = 0
    for row in range(len(pricing.slack)):
        for flip in range(count):
            effect = pricing.effect[row, pricing.flips[flip]]
            walk.effect[rows, flip] = -effect if taken[pricing.flips[flip]] else effect
        if finish_row(walk, rows, count, pricing.slack[row]):
            set_penalty(walk, rows, pricing.multiplier[row], pricing.typical_multiplier)
            rows += 1
    iterations = min(iterations, 4 * count)
    if run_walk(walk, 0, rows, iterations, is_valid, rng):
        is_valid = True
        for flip in range(count):
            taken[pricing.flips[flip]] ^= walk.best[flip]
    work = len(taken) * (15 + len(pricing.slack)) + len(walk.gain) * iterations * (12 + 0.6 * rows)
    return dot(pricing.gain, taken) if is_valid else -np.inf, work
