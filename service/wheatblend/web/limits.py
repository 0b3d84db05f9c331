"""Limits on how large a body may be, and on how much work may be under way at once."""

import asyncio
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from fastapi import HTTPException, Request

from wheatblend.access.tokens import Access
from wheatblend.web.refusals import RETRY_SOON

BODY_SECONDS = 120
"""Long enough for a season's tickets over a weak mobile signal."""


async def read_body(request: Request, most_bytes: int) -> bytes:
    too_large = HTTPException(413, f"the body is larger than {most_bytes // 2**20} MB")
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise too_large
    if request.headers.get("content-encoding", "identity") != "identity":
        raise HTTPException(415, "send the body uncompressed")
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > most_bytes:
                    raise too_large
    except TimeoutError:
        raise HTTPException(408, f"the body took more than {BODY_SECONDS} seconds to arrive") from None
    return bytes(body)


class Slots:
    """A limit on concurrent requests of one kind, with a lower one for each grower so none takes all."""

    def __init__(self, what: str, most: int, most_for_a_grower: int) -> None:
        self._what, self._most, self._most_for_a_grower = what, most, most_for_a_grower
        self._taken: Counter[str | None] = Counter()

    @contextmanager
    def taken(self, access: Access) -> Iterator[None]:
        holder = access.grower
        if self._taken.total() >= self._most or (holder and self._taken[holder] >= self._most_for_a_grower):
            raise HTTPException(429, f"too many {self._what} at once; try again in a moment", RETRY_SOON)
        self._taken[holder] += 1
        try:
            yield
        finally:
            self._taken -= Counter([holder])
