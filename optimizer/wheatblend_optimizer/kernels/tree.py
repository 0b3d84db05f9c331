"""The state of a depth-first branch and bound, and how it is saved and restored at each level."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices, copy
from wheatblend_optimizer.kernels.basis import Basis
from wheatblend_optimizer.kernels.jit import inner

MAX_DEPTH = 1000

LEVEL = np.dtype(
    [
        ("bound", "f8"),
        ("target", "i8"),  # the pair or lot branched on
        ("amount", "f8"),  # its weight in the relaxation
        ("children", "i8"),  # the branches still to try, as decimal digits from the right
        ("taken", "i8"),  # the branch being tried
        ("saved_at", "i8"),
        ("marks", "i8"),
        ("spare_rows", "i8"),
    ],
    align=True,
)

PROGRESS = np.dtype(
    [
        ("best", "f8"),  # the uplift to beat
        ("tolerance", "f8"),  # a node must promise this much more than the best
        ("unexplored_bound", "f8"),  # the highest bound of a node that was left unexplored
        ("exact", "?"),  # whether to go on branching for the last few steps of a split
        ("least_piece", "f8"),  # the share of a load below which a new piece is not looked for
        ("found", "?"),
        ("pivots", "i8"),  # spent on the present node
        ("depth", "i8"),
        ("saved", "i8"),  # how much of the stack is in use
        ("marks", "i8"),
        ("spare_rows", "i8"),
    ],
    align=True,
)


class Tree(NamedTuple):
    progress: NDArray[np.void]
    """One record."""
    levels: NDArray[np.void]
    stack: Floats
    marked: Flags
    """Pairs for which a split has been counted, so that they may hold any part of their load."""
    best_steps: Floats
    rounded: Floats
    pair_losses: Floats
    """Pseudo-costs by pair: the summed loss for a step and the count when emptied; the same when filled."""
    lot_losses: Floats


def new_stack() -> Floats:
    """Room for the saved bases. Memory is only used as far as the tree goes down."""
    return np.empty(4_000_000)


@inner
def _copy_one(stack: Floats, at: int, array: Floats | Indices | Flags, saving: bool) -> int:
    if saving:
        copy(stack[at : at + len(array)], array)
    else:
        copy(array, stack[at : at + len(array)])
    return at + len(array)


@inner
def save_or_restore(tree: Tree, basis: Basis, at: int, saving: bool) -> int:
    """Save a node to the stack, or restore it from there. Gives where its copy ends."""
    stack = tree.stack
    at = _copy_one(stack, at, basis.size, saving)
    size = basis.size[0]
    for indices in (basis.key, basis.extras_of_load, basis.extra[:size], basis.tight[:size]):
        at = _copy_one(stack, at, indices, saving)
    for flags in (basis.allowed, tree.marked):
        at = _copy_one(stack, at, flags, saving)
    for floats in (basis.value, basis.multiplier[:size]):
        at = _copy_one(stack, at, floats, saving)
    for place in range(size):
        at = _copy_one(stack, at, basis.inverse[place, :size], saving)
    basis.work[0] += 2 * len(basis.value) + size * (10 + size // 4)
    return at


@inner
def has_room(tree: Tree, basis: Basis) -> bool:
    size, progress = basis.size[0], tree.progress[0]
    needed = 1 + 2 * len(basis.key) + 3 * len(basis.value) + size * (size + 3)
    return bool(progress["depth"] < len(tree.levels) and progress["saved"] + needed <= len(tree.stack))
