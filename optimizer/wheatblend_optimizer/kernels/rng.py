"""Random numbers for compiled code: SplitMix64 (Steele, Lea and Flood, 2014), whose state is one word."""

import numpy as np
from numpy.typing import NDArray

from wheatblend_optimizer.kernels.jit import inner

Rng = NDArray[np.uint64]


def new_rng(generator: np.random.Generator) -> Rng:
    return generator.integers(2**63, size=1, dtype=np.uint64)


@inner
def _word(rng: Rng) -> np.uint64:
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    word: np.uint64 = rng[0]
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inner
def uniform(rng: Rng) -> float:
    """Above 0 and below 1."""
    return (float(np.int64(_word(rng) >> np.uint64(12))) + 0.5) / 2.0**52


@inner
def below(rng: Rng, count: int) -> int:
    return int(np.int64((_word(rng) >> np.uint64(32)) * np.uint64(count) >> np.uint64(32)))
