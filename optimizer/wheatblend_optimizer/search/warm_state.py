"""What a plan carries for the next solve, beyond its lots.

It is only a hint, so anything stale or unreadable is passed over. A model holds differences of prices, not
prices, so it is the same model after all bids have moved alike: then the bound still holds, and the lots
are as good as they were.
"""

from decimal import Decimal
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from wheatblend_optimizer.kernels.arrays import Floats
from wheatblend_optimizer.kernels.model import Model

_FORMAT = "1"


class Recalled(NamedTuple):
    bound: float = np.inf
    only_moved_alike: bool = False
    """Nothing has changed but that all bids rose or fell by one amount."""
    settled: bool = False


def fingerprint(model: Model) -> bytes:
    digest = blake2b(repr((model.max_splits, model.split_fee)).encode(), digest_size=16)
    gain = np.round(model.gain, 11) + 0.0
    for array in (model.weight, model.pair_load, model.lot_start, model.lot_minimum, gain, *model.rows):
        digest.update(array.tobytes())
    return digest.digest()


def remember(model_print: bytes, steps: Floats, a_bid: Decimal, bound: float, settled: bool) -> str:
    facts = f"{_FORMAT}:{bound!r}:{settled:d}:{a_bid}:{_seal(model_print, steps.tobytes())}"
    return f"{facts}:{_seal(model_print, facts.encode())}"


def recall(state: str | None, model_print: bytes, steps: Floats, a_bid: Decimal) -> Recalled:
    facts, _, seal = (state or "").rpartition(":")
    if not facts.startswith(f"{_FORMAT}:") or seal != _seal(model_print, facts.encode(errors="replace")):
        return Recalled()
    _, bound, settled, earlier_bid, lots = facts.split(":")
    same_lots = lots == _seal(model_print, steps.tobytes())
    return Recalled(float(bound), same_lots and Decimal(earlier_bid) != a_bid, same_lots and settled == "1")


def _seal(model_print: bytes, content: bytes) -> str:
    return blake2b(content, key=model_print, digest_size=8).hexdigest()
