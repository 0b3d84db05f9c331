"""The textbook integer program of the blending problem, as tight as it can be without cuts.

Pairs of a load and a grade that no plan can use are dropped, and so are limits that cannot bind.
With no splits, a pair is one binary. With splits, it has an amount and a binary for being used,
and each load has a binary for leaving a rest. The only big M is the load's own weight.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from benchmarks.solver.harvest_arrays import Flags, Floats, HarvestArrays, Integers


@dataclass(frozen=True)
class Program:
    """Maximise gain · x, with lowest ≤ x ≤ highest and rows @ x ≥ floor. The first columns are the pairs."""

    gain: Floats
    lowest: Floats
    highest: Floats
    integral: Flags
    rows: sparse.csr_matrix
    floor: Floats
    pair_steps: Integers
    """The steps of 10 kg that a pair's column stands for at 1."""
    hint: Floats | None = None


def textbook_program(harvest: HarvestArrays, max_splits: int, whole_steps: bool) -> Program:
    """Without `whole_steps`, a split load's amounts are continuous, which is far easier for a MIP solver."""
    load, grade = harvest.may_join.nonzero()
    loads, pairs = len(harvest.steps), len(load)
    pair_steps = np.ones(pairs, dtype=np.int64) if max_splits and whole_steps else harvest.steps[load]
    most = (harvest.steps[load] // pair_steps).astype(float)
    gain = harvest.gain[load, grade] * pair_steps

    of_load = sparse.csr_matrix((np.ones(pairs), (load, np.arange(pairs))), shape=(loads, pairs))
    whole = np.ones(loads) if not (max_splits and whole_steps) else harvest.steps.astype(float)
    quality = sparse.vstack(
        [
            sparse.csr_matrix(margins[load].T * pair_steps * (grade == column))
            for column, margins in enumerate(harvest.margins)
        ]
    )
    floor = np.concatenate([np.zeros(quality.shape[0]), -whole])
    if not max_splits:
        rows = sparse.vstack([quality, -of_load], format="csr", dtype=float)
        return Program(gain, np.zeros(pairs), most, np.ones(pairs, dtype=bool), rows, floor, pair_steps)

    rows = sparse.bmat(
        [
            [quality, None, None],
            [-of_load, None, None],
            [-sparse.identity(pairs), sparse.diags(most), None],  # An amount makes its pair used.
            [of_load, None, sparse.diags(whole)],  # What is not taken is a rest.
            [None, -np.ones((1, pairs)), -np.ones((1, loads))],  # Pieces, less one for each load, are splits.
        ],
        format="csr",
        dtype=float,
    )
    return Program(
        gain=np.concatenate([gain, np.zeros(pairs + loads)]),
        lowest=np.zeros(2 * pairs + loads),
        highest=np.concatenate([most, np.ones(pairs + loads)]),
        integral=np.concatenate([np.full(pairs, whole_steps), np.ones(pairs + loads, dtype=bool)]),
        rows=rows,
        floor=np.concatenate([floor, np.zeros(pairs), whole, [-loads - max_splits]]),
        pair_steps=pair_steps,
    )
