"""Sending a request to commit or release, and waiting for its answer."""

import asyncio
from contextlib import suppress

from wheatblend.errors import Unavailable
from wheatblend.kafka.reader import Reader
from wheatblend.kafka.sender import Sender
from wheatblend.settings.service import Settings
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.commits import Answer, Request
from wheatblend_schemas.events.envelope import Event, Topic
from wheatblend_schemas.events.wire import decode


async def ask(settings: Settings, event: Event[Request], seconds: float) -> Answer:
    request = event.data
    async with Reader(settings, Topic.COMMITS) as reader, Sender(settings) as sender:
        start = await reader.ends()
        await sender.send(event)
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                async for records in reader.read(start, None):
                    for record in (record for record in records if record.key == request.key.encode()):
                        with suppress(InputError):
                            answer = decode(record.value, record.headers, limit_size=False).data
                            if isinstance(answer, Answer) and answer.request_id == request.request_id:
                                return answer
    raise Unavailable(
        f"request {request.request_id} was sent, but has had no answer in {seconds:g} s. "
        "It will be decided when a worker takes it; ask again under the same request id to hear how"
    )
