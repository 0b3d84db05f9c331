"""Large-neighbourhood search: free a few lots' most promising pairs, and solve for them exactly."""

import numpy as np

from wheatblend_optimizer.clock import SLICE
from wheatblend_optimizer.individual import Individual, cheapest, judge, split_pieces
from wheatblend_optimizer.island import Island
from wheatblend_optimizer.kernels.arrays import Flags, Floats
from wheatblend_optimizer.kernels.basis import new_basis
from wheatblend_optimizer.kernels.exact import explore, new_tree
from wheatblend_optimizer.kernels.neighbourhood import choose_pairs
from wheatblend_optimizer.kernels.subproblem import restrict
from wheatblend_optimizer.kernels.tree import new_stack

_LEAST_GAIN = 1e-3
_FEWEST_PAIRS, _MOST_PAIRS = 8, 400
K = dict(nl=5, floor=0.03, pw=0.3, root=0.3, rel=0.5, keep=0.5, closed=0.2, up=1.08, down=1.12)


def solve_exactly(island: Island, parent: Individual, wanted: Flags, work: float) -> tuple[Individual, bool]:
    """The best found when only the wanted pairs' loads may move, and whether it is the best there is."""
    part, pairs = restrict(island.model, parent.steps, wanted)
    held = parent.steps[pairs]
    to_beat = part.gain @ held - part.split_fee * (np.count_nonzero(held) - len(part.weight))
    basis = new_basis(part, np.ones(len(pairs), bool))
    tree = new_tree(part, island.stack, to_beat, _LEAST_GAIN, False)
    solved = False
    while not solved and basis.work[0] < work:
        solved = explore(
            part, basis, tree, island.dice, min(SLICE, work - basis.work[0], island.clock.work_left)
        )
        if island.clock.is_up():
            break
    island.work += basis.work[0] + 5e4 + 15 * len(wanted)
    if not tree.progress["found"][0]:
        return parent, solved
    steps = parent.steps.copy()
    steps[pairs] = tree.best_steps
    child = judge(island.model, steps, parent.guide)
    return child if child.violation == 0 else parent, solved


def improve_once(island: Island, parent: Individual, effort: float = 1.0) -> Individual:
    """One sub-problem around a lot chosen at random. Its size follows what could be solved there before."""
    model, random = island.model, island.random
    closed = random.random() < K["closed"]
    guide = island.root.cost if closed or random.random() < K["root"] else parent.guide
    wanted, centre = choose_pairs(
        model,
        parent.steps,
        guide,
        island.subproblem_pairs,
        effort**0.3,
        closed,
        int(random.integers(2, K["nl"] + 1)),
        K["floor"] * island.load_value,
        K["pw"],
        random.random() < K["rel"],
        K["keep"],
        island.dice,
    )
    child, solved = solve_exactly(island, parent, wanted, effort * island.params.subproblem_work)
    size = island.subproblem_pairs[centre] * (K["up"] if solved else 1 / K["down"])
    island.subproblem_pairs[centre] = min(max(size, _FEWEST_PAIRS), _MOST_PAIRS)
    return child


def improve(island: Island, individual: Individual) -> Individual:
    """Solve sub-problems until several in a row gain nothing."""
    until = island.work + island.params.improve_work * len(island.model.weight)
    failures = 0
    while (
        island.uses("subproblems")
        and failures < island.params.patience
        and island.work < until
        and not island.is_done()
    ):
        child = improve_once(island, individual)
        failures = (
            0 if child.uplift > individual.uplift + K.get("eps", 1e-5) * island.record.bound else failures + 1
        )
        individual = child
    return individual


def improve_best(island: Island, effort: float) -> None:
    """The same for the best solution, which other islands may be improving too."""
    until = island.work + island.params.improve_work * len(island.model.weight)
    failures = 0
    while (
        island.uses("subproblems")
        and failures < island.params.patience
        and island.work < until
        and not island.is_done()
    ):
        best = island.record.best
        child = improve_once(island, best, effort)
        failures = (
            0 if child.uplift > best.uplift + K.get("eps", 1e-5) * island.record.bound else failures + effort
        )
        island.record.offer_change(island.model, best, child, "subproblems")
