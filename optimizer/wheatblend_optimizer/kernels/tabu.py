"""Tabu search (Glover, 1989) over a few tens of *flips*: whole loads that each stay or make one given move.

Each iteration makes the best flip or pair of flips. Limits may be broken at a penalty that rises while they
are, so the walk keeps crossing the edge of validity, where the best solutions lie. The tables are dense and
in single precision, so that one instruction rates eight pairs of flips.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wheatblend_optimizer.kernels.arrays import Flags, Floats, Indices, copy
from wheatblend_optimizer.kernels.jit import builder, inline, inner
from wheatblend_optimizer.kernels.model import SLACK_TOLERANCE
from wheatblend_optimizer.kernels.rng import Rng, below

Singles = NDArray[np.float32]

NEVER = -1e30
_FIRST_FLIPS, _TOURNAMENT = 6, 4
"""Pairs are rated for this many first flips: the best one, and the winners of tournaments of this size."""
_TENURE = 4
"""A flip may not be undone for 1 to this many iterations."""
_RISE, _FALL, _FALL_WHEN_VALID = 1.1, 0.98, 0.85
_FIRST_PENALTY, _LEAST_PENALTY = (1.5, 0.3), (0.3, 0.02)
"""As shares of a row's own multiplier and of the typical one."""
_LEAST_GAIN = 1e-4
_SINGLE_ERROR = 1e-3
"""Slack that the rating allows for rounding. Whether a solution is valid is decided in double precision."""


class Walk(NamedTuple):
    """Tables are by row, then flip. A last column of zeros stands for no flip."""

    gain: Floats
    effect: Floats
    slack: Floats
    penalty: Singles
    least_penalty: Singles
    reach: Singles
    """The most that one flip adds to each row or takes from it."""
    next_gain: Singles
    next_effect: Singles
    """As `gain` and `effect`, but negated for a flip that has been made."""
    free_at: Indices
    flipped: Flags
    best: Flags
    # Scratch space.
    lack: Singles
    dues: Singles
    rating: Singles
    alone: Singles
    barred: Singles


@builder
def new_walk(rows: int, flips: int) -> Walk:
    by_row, by_flip = np.zeros((3, rows), np.float32), np.zeros((6, flips + 8), np.float32)
    return Walk(
        np.zeros(flips),
        np.empty((rows, flips)),
        np.zeros(rows),
        by_row[0],
        by_row[1],
        by_row[2],
        by_flip[0],
        np.empty((rows, flips + 8), np.float32),
        np.zeros(flips, np.int64),
        np.zeros(flips, np.bool_),
        np.zeros(flips, np.bool_),
        by_flip[1],
        by_flip[2],
        by_flip[3],
        by_flip[4],
        by_flip[5],
    )


@inner
def finish_row(walk: Walk, row: int, flips: int, slack: float) -> bool:
    """Copy a row's effects to single precision. False if the flips cannot break it."""
    worst, reach = 0.0, 0.0
    for flip in range(len(walk.gain) + 1):
        effect = walk.effect[row, flip] if flip < flips else 0.0
        walk.next_effect[row, flip] = effect
        worst, reach = worst + min(0.0, effect), max(reach, abs(effect))
    walk.slack[row], walk.reach[row] = slack, reach
    return slack + worst < -SLACK_TOLERANCE / 2


@inner
def set_penalty(walk: Walk, row: int, multiplier: float, typical_multiplier: float) -> None:
    walk.penalty[row] = _FIRST_PENALTY[0] * multiplier + _FIRST_PENALTY[1] * typical_multiplier
    walk.least_penalty[row] = _LEAST_PENALTY[0] * multiplier + _LEAST_PENALTY[1] * typical_multiplier


@inline
def _add_lacks(walk: Walk, lacks: Singles, first_row: int, end_row: int, first: int) -> None:
    """For each flip, what these rows would charge after it and the first."""
    # numba checks a signed index for being negative, which would keep these loops from being vectorised.
    flips, column = np.uint64(len(walk.gain)), np.uint64(first)
    for flip in range(flips):
        lacks[flip] = 0
    for row in range(np.uint64(first_row), np.uint64(end_row)):
        short = np.float32(-walk.slack[row] - _SINGLE_ERROR) - walk.next_effect[row, column]
        if short > -walk.reach[row]:
            penalty = walk.penalty[row]
            for flip in range(flips):
                lacks[flip] += penalty * max(np.float32(0), short - walk.next_effect[row, flip])


@inline
def _rate(walk: Walk, soft_rows: int, rows: int, first: int, to_beat: np.float32, top: np.float32) -> bool:
    """Rate each flip together with the first. One that gives a new best is taken even if it is tabu."""
    if soft_rows > 0:
        _add_lacks(walk, walk.dues, 0, soft_rows, first)
    _add_lacks(walk, walk.lack, soft_rows, rows, first)
    first_gain, above = walk.next_gain[first], np.int32(0)
    for flip in range(np.uint64(len(walk.gain))):
        gain = first_gain + walk.next_gain[flip] - walk.dues[flip]
        is_best = (walk.lack[flip] == 0) & (gain > to_beat)
        rating = gain + np.float32(1e8) if is_best else gain - walk.lack[flip] + walk.barred[flip]
        walk.rating[flip] = rating
        above += np.int32(rating > top)
    return bool(above > 0)


@inline
def _next_first(walk: Walk, is_greedy: bool, rng: Rng) -> int:
    """A flip that has not yet been tried as the first of a pair; none if there is no such."""
    flips = len(walk.gain)
    first, highest = flips, np.float32(NEVER / 10)
    for index in range(flips if is_greedy else _TOURNAMENT):
        flip = index if is_greedy else below(rng, flips)
        if walk.alone[flip] > highest:
            first, highest = flip, walk.alone[flip]
    walk.alone[first] = NEVER
    return first


@inner
def _choose(walk: Walk, soft_rows: int, rows: int, to_beat: float, rng: Rng) -> tuple[int, int]:
    none = len(walk.gain)
    chosen, top, first = (none, none), np.float32(NEVER / 10), none
    for attempt in range(_FIRST_FLIPS + 1):
        if _rate(walk, soft_rows, rows, first, np.float32(to_beat), top):
            for flip in range(none):
                if walk.rating[flip] > top and flip != first:
                    chosen, top = (first, flip), walk.rating[flip]
        if attempt == 0:
            copy(walk.alone, walk.rating)  # type: ignore[arg-type]
        first = _next_first(walk, attempt == 0, rng)
        if first == none:
            break
    return chosen


@inner
def _flip(walk: Walk, rows: int, flip: int) -> float:
    sign = -1.0 if walk.flipped[flip] else 1.0
    for row in range(rows):
        walk.slack[row] += sign * walk.effect[row, flip]
        walk.next_effect[row, flip] = -walk.next_effect[row, flip]
    walk.next_gain[flip], walk.flipped[flip] = -walk.next_gain[flip], not walk.flipped[flip]
    return sign * float(walk.gain[flip])


@inner
def _adapt_penalties(walk: Walk, first_row: int, end_row: int) -> bool:
    """True if no row is broken."""
    is_valid = True
    for row in range(first_row, end_row):
        is_valid &= walk.slack[row] >= -SLACK_TOLERANCE / 2
    fall = _FALL_WHEN_VALID if is_valid else _FALL
    for row in range(first_row, end_row):
        factor = _RISE if walk.slack[row] < -SLACK_TOLERANCE / 2 else fall
        walk.penalty[row] = min(1e6, max(walk.least_penalty[row], walk.penalty[row] * factor))
    return is_valid


@inner
def _dues(walk: Walk, soft_rows: int) -> float:
    dues = 0.0
    for row in range(soft_rows):
        dues += walk.penalty[row] * max(0.0, -walk.slack[row])
    return dues


@inner
def run_walk(walk: Walk, soft_rows: int, rows: int, iterations: int, must_gain: bool, rng: Rng) -> bool:
    """Leave the best valid set of flips in `best`, if there is one.

    The first rows are *soft*: they may stay broken, and their penalty is fixed and is really paid.
    """
    none, gained, found = len(walk.gain), 0.0, False
    best = _LEAST_GAIN - _dues(walk, soft_rows) if must_gain else -1e7
    for flip in range(none):
        walk.next_gain[flip], walk.flipped[flip], walk.free_at[flip] = walk.gain[flip], False, 0
        walk.dues[flip] = 0
    for iteration in range(iterations):
        for flip in range(np.uint64(none)):
            walk.barred[flip] = np.float32(NEVER) if walk.free_at[flip] > iteration else np.float32(0)
        for flip in _choose(walk, soft_rows, rows, best - gained, rng):
            if flip < none:
                gained += _flip(walk, rows, flip)
                walk.free_at[flip] = iteration + 2 + below(rng, _TENURE)
        if _adapt_penalties(walk, soft_rows, rows) and gained - _dues(walk, soft_rows) > best:
            best, found = gained - _dues(walk, soft_rows) + _LEAST_GAIN, True
            copy(walk.best, walk.flipped)
    return found
