"""Letting a sale go ahead of planning, with which it shares the worker's one interpreter."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_LONGEST_SECONDS = 0.2
"""So that neither a queue of requests, nor one that waits for a server, stops the plans."""


class RightOfWay:
    """Beside a solver's thread, each of a sale's dozen round trips waits its turn for the interpreter."""

    def __init__(self) -> None:
        self._until = 0.0
        self._given_back = asyncio.Event()

    def is_taken(self) -> bool:
        """Another thread may ask."""
        return time.monotonic() < self._until

    @contextmanager
    def taken(self) -> Iterator[None]:
        self._until = time.monotonic() + _LONGEST_SECONDS
        self._given_back.clear()
        try:
            yield
        finally:
            self._until = 0.0
            self._given_back.set()

    async def give_way(self) -> None:
        if self.is_taken():
            with suppress(TimeoutError):
                await asyncio.wait_for(self._given_back.wait(), self._until - time.monotonic())
