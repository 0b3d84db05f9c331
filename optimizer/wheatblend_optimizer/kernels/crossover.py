"""Partition crossover (Whitley, Hains and Howe, 2009) of valid solutions.

Where two solutions differ, the grades between which they move loads fall into groups. No load links one group
to another, so each group's lots may come from either solution, and the child is valid with no repair.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wheatblend_optimizer.kernels.arrays import Floats, Indices, fill
from wheatblend_optimizer.kernels.jit import builder, inner, kernel
from wheatblend_optimizer.kernels.model import Model, count_splits, largest_pieces, pairs_of

_LEAST_GAIN = 1e-6


class Mates(NamedTuple):
    """Valid plans, by grade. Unblended counts as one grade after the last."""

    homes: NDArray[np.uint8]
    """By plan, then load: the grade that holds most of it."""
    pieces: Indices
    """The other pieces of split loads: a line each of loads, grades and steps."""
    piece_counts: Indices
    """By plan."""
    pair_of: NDArray[np.int32]
    """By grade, then load."""
    lot_grade: Indices


@inner
def _group_of(links: Indices, grade: int) -> int:
    while links[grade] != grade:
        links[grade] = links[links[grade]]
        grade = links[grade]
    return grade


@builder
def _take_better_groups(
    model: Model, lot_grade: Indices, steps: Floats, differing: Indices, theirs: Floats, spare: int
) -> bool:
    """`theirs` has the mate's steps on each differing pair. A load's unblended pair must be its last."""
    links, load_grade = np.zeros(lot_grade[-1] + 1, np.int64), np.zeros(len(model.weight), np.int64)
    for grade in range(len(links)):
        links[grade] = grade
    fill(load_grade, -1)
    for pair in differing:
        load, grade = model.pair_load[pair], lot_grade[model.pair_lot[pair]]
        if load_grade[load] < 0:
            load_grade[load] = grade
        elif grade != lot_grade[-1]:
            links[_group_of(links, grade)] = _group_of(links, load_grade[load])

    gains, splits = np.zeros(len(links)), np.zeros(len(links), np.int64)
    for index, pair in enumerate(differing):
        group = _group_of(links, load_grade[model.pair_load[pair]])
        added = int(theirs[index] > 0) - int(steps[pair] > 0)
        gains[group] += model.gain[pair] * (theirs[index] - steps[pair]) - model.split_fee * added
        splits[group] += added
    is_taken, has_changed = np.zeros(len(links), np.bool_), False
    for _ in range(2):  # A group may need the splits that a later one frees.
        for group in range(len(links)):
            if not is_taken[group] and gains[group] > _LEAST_GAIN and splits[group] <= spare:
                is_taken[group], spare, has_changed = True, spare - splits[group], True
    if not has_changed:
        return False
    for index, pair in enumerate(differing):
        if is_taken[_group_of(links, load_grade[model.pair_load[pair]])]:
            steps[pair] = theirs[index]
    return True


@kernel
def cross(model: Model, steps: Floats, mates: Mates) -> bool:
    """Take, in place, each mate's groups of lots that gain more. True if there were any."""
    mate, theirs, differing = np.zeros(len(steps)), np.empty(len(steps)), np.empty(len(steps), np.int64)
    largest, spare = largest_pieces(model, steps), model.max_splits - count_splits(model, steps)
    piece, has_changed = 0, False
    for plan, homes in enumerate(mates.homes):
        for _ in range(mates.piece_counts[plan]):
            load, held = mates.pieces[0, piece], mates.pieces[2, piece]
            mate[mates.pair_of[homes[load], load]] -= held
            mate[mates.pair_of[mates.pieces[1, piece], load]] += held
            piece += 1
        count = 0
        for load, weight in enumerate(model.weight):
            our_home, their_home = largest[load], mates.pair_of[homes[load], load]
            if mate[their_home] != 0 or steps[our_home] != weight:  # One of the two splits it.
                mate[their_home] += weight
                for pair in pairs_of(model, load):
                    differing[count], theirs[count], mate[pair] = pair, mate[pair], 0.0
                    count += steps[pair] != theirs[count]
            elif our_home != their_home:
                ours_at, theirs_at = count + (our_home > their_home), count + (our_home < their_home)
                differing[ours_at], theirs[ours_at] = our_home, 0.0
                differing[theirs_at], theirs[theirs_at] = their_home, weight
                count += 2
        if _take_better_groups(model, mates.lot_grade, steps, differing[:count], theirs, spare):
            largest, spare = largest_pieces(model, steps), model.max_splits - count_splits(model, steps)
            has_changed = True
    return has_changed
