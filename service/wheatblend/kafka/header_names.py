"""A workaround for aiokafka, which cannot read past a record with a header whose name is not UTF-8.

The protocol forbids such a name, but brokers accept it, and one would stop every worker and every restore
for good. A batch that holds one is parsed by aiokafka's slower Python reader, with the bad bytes replaced.
"""

from collections.abc import Iterator
from typing import Any

from aiokafka.consumer import fetcher
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import MemoryRecords, _MemoryRecordsPy


def tolerate_bad_header_names() -> None:
    """For every consumer in this process."""
    fetcher.MemoryRecords = _Fetch


class _Fetch:
    """Stands in for aiokafka's reader of a fetch's batches."""

    def __init__(self, fetched: bytes) -> None:
        self._fetched, self._batches, self._count = fetched, MemoryRecords(fetched), 0
        self.has_next, self.size_in_bytes = self._batches.has_next, self._batches.size_in_bytes

    def next_batch(self) -> "_Batch":
        self._count += 1
        return _Batch(self._batches.next_batch(), self._fetched, self._count)


class _Batch:
    def __init__(self, batch: Any, fetched: bytes, number: int) -> None:
        self._batch, self._fetched, self._number = batch, fetched, number

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __next__(self) -> Any:
        """aiokafka reads a transaction's marker this way."""
        return next(self._batch)

    def __iter__(self) -> Iterator[Any]:
        try:
            return iter(list(self._batch))
        except UnicodeDecodeError:
            lenient = _LenientRecords(self._fetched)
            return iter(list([lenient.next_batch() for _ in range(self._number)][-1]))


class _LenientBytes(bytearray):
    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return _LenientBytes(found) if isinstance(index, slice) else found

    def decode(self, encoding: str = "utf-8", errors: str = "replace") -> str:
        return super().decode(encoding, errors)


class _LenientBatch(_DefaultRecordBatchPy):  # type: ignore[misc]
    _buffer: bytearray

    def _maybe_uncompress(self) -> None:
        super()._maybe_uncompress()
        self._buffer = _LenientBytes(self._buffer)


class _LenientRecords(_MemoryRecordsPy):  # type: ignore[misc]
    def next_batch(self) -> _LenientBatch:
        batch = self._next_slice
        self._cache_next()
        return _LenientBatch(batch)
