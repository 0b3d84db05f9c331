"""A workaround for aiokafka, which cannot read past a record with a header whose name is not UTF-8.

The protocol forbids such a name, but brokers accept it, and one would stop every worker and every restore
for good. A fetch that holds one is parsed by aiokafka's slower Python reader, with the bad bytes replaced.
"""

from contextlib import suppress
from typing import Any

from aiokafka.consumer import fetcher
from aiokafka.errors import KafkaError
from aiokafka.record.default_records import _DefaultRecordBatchPy
from aiokafka.record.memory_records import MemoryRecords, _MemoryRecordsPy


def tolerate_bad_header_names() -> None:
    """For every consumer in this process."""
    fetcher.MemoryRecords = _records


def _records(fetched: bytes) -> Any:
    trial = MemoryRecords(fetched)
    try:
        with suppress(KafkaError):  # The consumer meets it again, and knows what to do.
            while trial.has_next():
                list(trial.next_batch())
    except UnicodeDecodeError:
        return _LenientRecords(fetched)
    return MemoryRecords(fetched)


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
