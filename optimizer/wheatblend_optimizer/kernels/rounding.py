"""From a basis's weights to whole steps of 10 kg."""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats, dot, fill
from wheatblend_optimizer.kernels.basis import Basis
from wheatblend_optimizer.kernels.jit import inner
from wheatblend_optimizer.kernels.model import SLACK_TOLERANCE, Model, slack_of

_ATTEMPTS = 40


@inner
def round_steps(model: Model, basis: Basis, rounded: Floats) -> bool:
    """Round the split loads. Where that breaks a tight row, leave the row more slack and try again.

    False if no attempt worked. Limits that were not tight are for the caller to check.
    """
    size = basis.size[0]
    margin = basis.by_tight[:size]
    fill(margin, 0.0)
    for _ in range(_ATTEMPTS):
        basis.work[0] += len(rounded) + size * (30 + size // 4)
        fill(rounded, 0.0)
        for load in range(len(model.weight)):
            rounded[basis.key[load]] = model.weight[load]
        for place in range(size):
            pair = basis.extra[place]
            load = model.pair_load[pair]
            key, exact = basis.key[load], basis.steps[pair]
            if 1e-6 < exact < model.weight[load] - 1e-6:
                exact += dot(margin, basis.inverse[place])
            rounded[pair] = min(max(0.0, np.rint(exact)), rounded[key])
            rounded[key] -= rounded[pair]
        holds = True
        for place in range(size):
            slack = slack_of(model.rows, basis.tight[place], rounded)
            if slack < -SLACK_TOLERANCE:
                margin[place] += 0.05 - slack
                holds = False
        if holds:
            return True
    return False
