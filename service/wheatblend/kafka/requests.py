"""Sending a request to commit or release, and waiting for its answer."""

import asyncio
from contextlib import suppress

from aiokafka import ConsumerRecord

from wheatblend.errors import Unavailable
from wheatblend.kafka.dead_letters import DeadLetter
from wheatblend.kafka.reader import Reader
from wheatblend.kafka.sender import Outgoing, Sender, outgoing
from wheatblend.planning.repeats import check_repeat
from wheatblend.settings.service import Settings
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.commits import Answer, Request
from wheatblend_schemas.events.envelope import Event, Topic
from wheatblend_schemas.events.wire import decode


async def ask(settings: Settings, event: Event[Request], seconds: float) -> Answer:
    """Raises InputError with the cause if the request becomes a dead letter."""
    request, sent = event.data, outgoing(event)
    async with Reader(settings, Topic.COMMITS, Topic.DEAD_LETTERS) as reader, Sender(settings) as sender:
        start = await reader.ends()
        await sender.send(event)
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                async for records in reader.read(start, None):
                    for record in (record for record in records if record.key == sent.key):
                        if record.value == sent.value:
                            raise InputError(DeadLetter(record).cause)
                        if answer := _answer_in(record, request):
                            check_repeat(request, answer)
                            # The broker has the answer a moment before the worker has journalled it.
                            copy = Outgoing(answer.topic, record.key, record.value, record.headers)
                            await sender.keep([copy], [record])
                            return answer
    raise Unavailable(
        f"request {request.request_id} was sent, but has had no answer in {seconds:g} s. "
        "It will be decided when a worker takes it; ask again under the same request id to hear how"
    )


def _answer_in(record: ConsumerRecord, request: Request) -> Answer | None:
    with suppress(InputError):  # Somebody else's dead letter.
        data = decode(record.value, record.headers, limit_size=False).data
        if isinstance(data, Answer) and data.request_id == request.request_id:
            return data
    return None
