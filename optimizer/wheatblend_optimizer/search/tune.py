"""Stage 4: a last local search, down to the 10 kg step."""

from wheatblend_optimizer.kernels.descent import descend
from wheatblend_optimizer.kernels.model import Model
from wheatblend_optimizer.search.state.individual import Individual, evaluate


def tune(model: Model, best: Individual) -> Individual:
    """Fill each lot to its limits, with any spare splits, and take out loads that it does not need."""
    steps = best.steps.copy()
    descend(model, steps, True)
    return evaluate(model, steps, best.guide)
