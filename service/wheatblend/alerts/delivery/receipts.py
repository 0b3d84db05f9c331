"""Recording in Kafka which alerts have arrived, so that the loss of Redis does not send them again."""

from wheatblend.kafka.sender import Sender
from wheatblend.registry import Entry, publish, read_topic, why_no_topic
from wheatblend.settings.service import Settings

_KIND = "delivered"


class Receipts:
    """The sequence of the last alert delivered on each route. They share the registry's compacted topic."""

    def __init__(self, settings: Settings, sender: Sender) -> None:
        self._settings, self._sender = settings, sender
        self._unsent: dict[str, Entry] = {}
        self._has_topic = False

    def add(self, route: str, sequence: int) -> None:
        self._unsent[f"{_KIND}/{route}"] = Entry.following(None, str(sequence))

    async def flush(self) -> None:
        if not (entries := dict(self._unsent)):
            return
        self._has_topic = self._has_topic or not await why_no_topic(self._settings)
        if self._has_topic:
            await publish(self._sender, entries)
        self._unsent = {key: entry for key, entry in self._unsent.items() if entry is not entries.get(key)}

    async def read(self) -> dict[str, int]:
        await self.flush()
        if await why_no_topic(self._settings):
            return {}
        found = read_topic(self._settings, [_KIND])
        return {key.partition("/")[2]: int(entry.value or 0) async for key, entry in found}
