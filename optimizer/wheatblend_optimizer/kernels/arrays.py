"""Array types, and the few vector operations that the kernels share."""

import numpy as np
from numpy.typing import NDArray

from wheatblend_optimizer.kernels.jit import inner, kernel

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]


@inner
def dot(left: Floats, right: Floats | Flags) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@inner
def total(values: Floats) -> float:
    found = 0.0
    for index in range(len(values)):
        found += values[index]
    return found


@kernel
def sum_by_lot(lot_start: Indices, values: Floats) -> Floats:
    sums = np.zeros(len(lot_start) - 1)
    for lot in range(len(sums)):
        sums[lot] = total(values[lot_start[lot] : lot_start[lot + 1]])
    return sums


@inner
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for index in range(len(target)):
        target[index] += factor * source[index]


@inner
def fill(target: Floats | Indices, value: float) -> None:
    for index in range(len(target)):
        target[index] = value


@inner
def copy(target: Floats | Indices | Flags, source: Floats | Indices | Flags) -> None:
    """Slice assignment without its check for overlap, which is slow to run and slower to compile."""
    for index in range(len(target)):
        target[index] = source[index]
