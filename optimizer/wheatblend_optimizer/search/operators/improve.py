"""Large-neighbourhood search: free a few lots' most promising pairs, search among them, and repeat.

Tabu search and branch and bound take turns. The first is far quicker among whole loads; the second places
splits, and finds what needs many moves at once.
"""

import numpy as np

from wheatblend_optimizer.kernels.arrays import Flags, Floats
from wheatblend_optimizer.kernels.descent import place_loads
from wheatblend_optimizer.kernels.neighbourhood import choose_lots, choose_pairs
from wheatblend_optimizer.search.operators.subproblems import solve_around
from wheatblend_optimizer.search.operators.tabu import flip_around
from wheatblend_optimizer.search.state.individual import Individual, evaluate, lot_weights, spare_splits
from wheatblend_optimizer.search.state.island import Island
from wheatblend_optimizer.search.state.memory import Unfinished
from wheatblend_optimizer.search.state.packed import pack, unpack

_FEWEST_PAIRS, _MOST_PAIRS = 8, 400
_GROWTH, _SHRINKAGE = 1.08, 0.9
"""What a solved and an unsolved sub-problem do to the size of the next around the same lot."""
_CHILD_EFFORT = 0.5
_CLOSED_LOT_CHANCE = 0.1
_SCARCE_SPLITS, _SPLITS_AT_A_TIME = 10, 2
_SPARE_SPLIT_CHANCE = 0.5
"""Of an exact sub-problem, while a split is unused."""
_SHARES_HALF_LIFE, _MOST_EXACT_SHARE = 2e7, 0.7
_MOST_SLICES = 5
"""For one child. While prices move it always gains a little, and would keep the other mutations waiting."""
_ROUNDS = 4
"""Of tabu search, between looks at the clock."""


def improve_once(
    island: Island, parent: Individual, odds: Floats, effort: float, borrowed: int = 0
) -> Individual:
    """One exact sub-problem, around a lot drawn with these odds. Its size follows what was solved there."""
    model, random, params = island.model, island.random, island.params
    centre = island.draw_lot(odds)
    score = island.noise + (island.root.cost if random.random() < 0.5 else parent.guide)
    partners = int(random.integers(params.subproblem_lots - 1)) + 1
    lots = choose_lots(model, parent.steps, score, centre, partners, island.rng)
    sizes, grade = island.memory.subproblem_pairs, island.filtered.layout.lot_grade[centre]
    wanted = choose_pairs(model, parent.steps, score, lots, int(sizes[grade] * effort**0.3), island.rng)
    child, solved = solve_around(island, parent, wanted, effort * island.subproblem_work, borrowed)
    sizes[grade] = min(max(sizes[grade] * (_GROWTH if solved else _SHRINKAGE), _FEWEST_PAIRS), _MOST_PAIRS)
    return child


def improve_best(island: Island, work: float, effort: float) -> None:
    """Improve the best solution, which other islands may be improving too, for as long as that gains."""
    model, incumbent, until, wasted = island.model, island.incumbent, island.work + work, 0.0
    while _can_improve(island) and island.work < until:
        best, began = incumbent.best, island.work
        is_open = lot_weights(model, best.steps) > 0
        if wasted > island.params.patience * is_open.sum() * effort:
            break
        odds = _odds(island, best)
        if island.random.random() < _CLOSED_LOT_CHANCE:
            odds = island.appeal * ~is_open
        better, stage = _improve(island, best, odds, effort)
        wasted = 0.0 if _is_progress(island, better, best) else wasted + island.work - began
        incumbent.offer_change(model, best, better, stage)


def improve_child(
    island: Island, child: Individual, parent: Individual | None, stage: str, care: float = 1.0
) -> Individual:
    """Improve the lots in which a valid child differs, and offer it."""
    changed = _changed_lots(island, child, parent) if parent else lot_weights(island.model, child.steps) > 0
    return _improve_around(island, child, changed, stage, 0.0, care)


def resume_child(island: Island) -> None:
    """Go on with the child that the last slice left unfinished."""
    assert island.memory.child is not None
    layout, (plan, changed, stage, wasted, _) = island.filtered.layout, island.memory.child
    steps = unpack(layout, plan)
    place_loads(island.model, steps, len(plan.home))
    child = evaluate(island.model, steps, island.root.cost)
    _improve_around(island, child, changed[layout.lot_grade], stage, wasted)


def _improve_around(
    island: Island, child: Individual, changed: Flags, stage: str, wasted: float, care: float = 1.0
) -> Individual:
    """Until it stops gaining, or overtakes the best. If time runs out first, the next slice goes on."""
    model, layout, params = island.model, island.filtered.layout, island.params
    is_cut_short = False
    while changed[:-1].any() and not (is_cut_short := not _can_improve(island)):
        behind = island.incumbent.best.uplift - child.uplift
        # The further behind a child is, the less likely that a slow gain will make up for it.
        patience = (
            care
            * params.child_patience
            * changed[:-1].sum()
            / (1 + 0.5 * max(0.0, behind) / island.load_value)
        )
        if wasted > patience:
            break
        began = island.work
        odds = _odds(island, child)
        # A split that the change has freed may earn most in any lot.
        odds *= changed + 0.5 * (spare_splits(model, child) > spare_splits(model, island.incumbent.best))
        better, _ = _improve(island, child, odds, _CHILD_EFFORT)
        wasted += island.work - began
        if better is not child:
            wasted *= max(0.0, 1 - (better.uplift - child.uplift) / max(island.noise, 0.1 * behind))
            changed = changed | _changed_lots(island, better, child)
        child = better
    island.offer(child, stage)
    slices = island.memory.child.slices + 1 if island.memory.child else 1
    island.memory.child = None
    if (
        is_cut_short
        and slices <= _MOST_SLICES
        and island.clock.is_up()
        and island.incumbent.best is not child
    ):
        by_grade = np.bincount(layout.lot_grade, changed) > 0
        island.memory.child = Unfinished(pack(layout, child.steps), by_grade, stage, wasted, slices)
    return child


def _improve(island: Island, parent: Individual, odds: Floats, effort: float) -> tuple[Individual, str]:
    shares, began, params = island.memory.shares, island.work, island.params
    is_due = shares.second_is_due or (
        spare_splits(island.model, parent) > 0 and island.random.random() < _SPARE_SPLIT_CHANCE
    )
    is_exact = island.uses("subproblems") and (is_due or not island.uses("tabu"))
    if is_exact:
        # Scarce splits are placed a few at a time, or the first lots to be tried would take them all.
        scarce = spare_splits(island.model, parent) * (island.model.max_splits <= _SCARCE_SPLITS)
        odds = island.split_odds(parent) if scarce > 0 else odds
        child = improve_once(island, parent, odds, effort, -max(0, scarce - _SPLITS_AT_A_TIME))
    else:
        child = flip_around(island, parent, odds, _ROUNDS, effort)
    least = params.exact_share_with_splits if island.model.max_splits else params.exact_share
    shares.note(
        is_exact,
        child.uplift - parent.uplift,
        island.work - began,
        _SHARES_HALF_LIFE,
        least,
        _MOST_EXACT_SHARE,
    )
    return child, "subproblems" if is_exact else "tabu"


def _odds(island: Island, individual: Individual) -> Floats:
    """An open lot is drawn the more often, the further it is from the relaxation."""
    gaps = island.lot_gaps(individual) / island.load_value
    odds: Floats = (gaps + 0.1) ** island.params.gap_focus * (lot_weights(island.model, individual.steps) > 0)
    return odds


def _can_improve(island: Island) -> bool:
    return (island.uses("tabu") or island.uses("subproblems")) and not island.is_done()


def _is_progress(island: Island, child: Individual, parent: Individual) -> bool:
    return child.uplift - parent.uplift > island.params.tolerance * island.incumbent.bound


def _changed_lots(island: Island, child: Individual, parent: Individual) -> Flags:
    return lot_weights(island.model, np.abs(child.steps - parent.steps)) > 0
