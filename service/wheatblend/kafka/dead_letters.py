"""A dead letter: the original key, bytes and headers, with Kafka Connect's headers for where and why."""

from collections.abc import AsyncIterator, Sequence
from typing import NamedTuple

from aiokafka import ConsumerRecord

from wheatblend.kafka.reader import Reader, header
from wheatblend.kafka.sender import Outgoing
from wheatblend.positions import Position
from wheatblend.settings.service import Settings
from wheatblend_schemas.events.envelope import Topic

_ERRORS = "__connect.errors."
_MOST_CAUSES, _LONGEST_CAUSE = 10, 500


class DeadLetter(NamedTuple):
    """A record of the dead-letters topic, read back."""

    record: ConsumerRecord

    @property
    def topic(self) -> str:
        return header(self.record, _ERRORS + "topic")

    @property
    def id(self) -> str:
        """Where the original was. A letter that was written twice has the same id both times."""
        return ":".join(header(self.record, _ERRORS + name) for name in Position._fields)

    @property
    def cause(self) -> str:
        return header(self.record, _ERRORS + "exception.message")

    def original(self, topic: Topic) -> Outgoing:
        headers = [(name, value) for name, value in self.record.headers if not name.startswith(_ERRORS)]
        return Outgoing(topic, self.record.key, self.record.value, headers)


def dead_letter(
    origin: Position,
    key: bytes | None,
    value: bytes | None,
    headers: Sequence[tuple[str, bytes | None]],
    causes: Sequence[str],
) -> Outgoing:
    message = "; ".join(cause[:_LONGEST_CAUSE] for cause in causes[:_MOST_CAUSES])
    if len(causes) > _MOST_CAUSES:
        message += f"; and {len(causes) - _MOST_CAUSES} more"
    about = {**origin._asdict(), "exception.message": message}
    added = [(_ERRORS + name, str(text).encode(errors="backslashreplace")) for name, text in about.items()]
    kept = [(name, text) for name, text in headers if not name.startswith(_ERRORS)]
    # A producer refuses a record with neither key nor value.
    return Outgoing(Topic.DEAD_LETTERS, key, b"" if key is None and value is None else value, kept + added)


async def read_dead_letters(settings: Settings) -> AsyncIterator[DeadLetter]:
    """All that there are now, each once. One alert can fail at two destinations, with two causes."""
    seen = set()
    async with Reader(settings, Topic.DEAD_LETTERS) as reader:
        async for records in reader.read({}, await reader.ends()):
            for letter in map(DeadLetter, records):
                if (letter.id, letter.cause) not in seen:
                    seen.add((letter.id, letter.cause))
                    yield letter
