"""A search's memory as a few kilobytes, for Redis and for a plan's `warm_state`.

It is only a hint. What is unreadable is passed over, what is stale is mended, and every number is checked,
since compiled code trusts its indices. Format 1 held only a bound for one model, which is worked out afresh.
"""

import json
import logging
import zlib
from base64 import b64decode, b64encode
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wheatblend_optimizer.params import Params
from wheatblend_optimizer.search.filter import Filtered
from wheatblend_optimizer.search.state.memory import Memory
from wheatblend_optimizer.search.state.packed import PackedBasis, PackedPlan

_log = logging.getLogger(__name__)

_FORMAT = b"2:"
_MOST_BYTES = 2**26
_SIZE_RANGE, _MOST_MULTIPLIER, _MOST_STEPS = 1000, 1e15, 2**31


class Proof(NamedTuple):
    """What a search has shown of one model at one set of price differences."""

    fingerprint: str = ""
    bound: float = np.inf
    settled: bool = False
    level: str = ""
    """One bid as it then was, to tell prices that have all moved alike from those that have not moved."""


def to_bytes(filtered: Filtered, memory: Memory, proof: Proof) -> bytes:
    """A line of JSON, the load ids, then arrays. Plans are stored as differences from the first."""
    layout, cache = filtered.layout, memory.cache
    homes = cache.homes(len(layout.stocks)).copy()
    homes[1:] ^= homes[:1]
    basis = memory.basis or PackedBasis(np.zeros(0, np.int64), np.zeros(0), np.zeros((2, 0), np.int64))
    head = {
        "grades": list(layout.grades.place),
        "loads": layout.load_ids,
        "proof": proof,
        "generation": memory.generation,
        "initialised": memory.is_initialised,
        "plans": [
            (known, each.shape[1]) for known, each in zip(cache.loads_known, cache.pieces, strict=True)
        ],
        "basis": (len(basis.rows), basis.pieces.shape[1]),
    }
    arrays = [
        homes,
        np.concatenate([np.zeros((3, 0)), *cache.pieces], axis=1).astype("<i4"),
        memory.subproblem_pairs.astype("<f4"),
        basis.rows.astype("<i8"),
        basis.multipliers.astype("<f8"),
        basis.pieces.astype("<i4"),
    ]
    content = b"".join(
        [json.dumps(head, separators=(",", ":")).encode(), b"\n", *(each.tobytes() for each in arrays)]
    )
    return _FORMAT + zlib.compress(content, 1)


def as_text(state: bytes) -> str:
    return (_FORMAT + b64encode(state.removeprefix(_FORMAT))).decode()


def recall(state: bytes | str | None, filtered: Filtered, params: Params) -> tuple[Memory, Proof]:
    """The memory that was stored, mended to fit this model; or an empty one."""
    given = state.encode(errors="replace") if isinstance(state, str) else state or b""
    if given.startswith(_FORMAT):
        try:
            packed = given.removeprefix(_FORMAT)
            memory, proof, plans, load_ids, grades = _read(
                b64decode(packed) if isinstance(state, str) else packed, params
            )
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError, zlib.error) as error:
            _log.warning("a warm state is unreadable, and is passed over: %s", error)
        else:
            memory.mend(plans, load_ids, grades, filtered)
            return memory, proof
    return Memory.empty(len(filtered.prices), params), Proof()


def _read(
    packed: bytes, params: Params
) -> tuple[Memory, Proof, list[PackedPlan], Sequence[str], Sequence[str]]:
    stream = zlib.decompressobj()
    line, _, content = stream.decompress(packed, _MOST_BYTES).partition(b"\n")
    if not stream.eof:
        raise ValueError("it is cut short or too long")
    head, arrays = json.loads(line), _Arrays(content)
    load_ids, grades = [str(each) for each in head["loads"]], [str(each) for each in head["grades"]]
    known, piece_counts = np.array(head["plans"], np.int64).reshape(-1, 2).T
    tight, basic = map(int, head["basis"])
    limits = np.array([[len(load_ids) - 1], [len(grades)], [_MOST_STEPS]])

    homes = arrays.take("u1", (len(known), len(load_ids)), 255)
    homes[1:] ^= homes[:1]
    _check(homes, len(grades))
    _check(known, len(load_ids))
    _check(piece_counts, _MOST_STEPS)
    pieces = arrays.take("<i4", (3, piece_counts.sum()), limits).astype(np.int64)
    memory = Memory.empty(len(grades), params)
    memory.generation, memory.is_initialised = abs(int(head["generation"])), bool(head["initialised"])
    memory.subproblem_pairs = arrays.take("<f4", (len(grades) + 1,), _SIZE_RANGE).astype(float) + 1e-9
    rows, multipliers = arrays.take("<i8", (tight,), np.inf), arrays.take("<f8", (tight,), _MOST_MULTIPLIER)
    memory.basis = PackedBasis(rows, multipliers, arrays.take("<i4", (2, basic), limits[:2]).astype(np.int64))
    ends = piece_counts.cumsum()
    plans = [
        PackedPlan(home[:count], pieces[:, end - extra : end], np.zeros(0), 0.0)
        for home, count, extra, end in zip(
            homes[: params.cache_size], known, piece_counts, ends, strict=False
        )
    ]
    fingerprint, bound, settled, level = head["proof"]
    return memory, Proof(str(fingerprint), float(bound), bool(settled), str(level)), plans, load_ids, grades


class _Arrays:
    def __init__(self, content: bytes) -> None:
        self._content, self._at = content, 0

    def take(self, kind: str, shape: tuple[int, ...], most: float | NDArray[Any]) -> NDArray[Any]:
        _check(np.array(shape), _MOST_BYTES)
        array = np.frombuffer(self._content, kind, int(np.prod(shape)), self._at).reshape(shape).copy()
        self._at += array.nbytes
        _check(array, most)
        return array


def _check(array: NDArray[Any], most: float | NDArray[Any]) -> None:
    if not ((array >= 0) & (array <= most)).all():
        raise ValueError("a number is out of range")
