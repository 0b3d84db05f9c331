"""Which records have been fetched, and which of those are done with. Only that decides what is committed."""

from collections import Counter
from collections.abc import Callable, Iterable

from wheatblend.positions import Position

Partition = tuple[str, int]

_MOST_UNFINISHED_BYTES = 16 * 2**20
"""For each topic. Beyond it nothing more is fetched, and the backlog stays in Kafka."""
_OVERHEAD_BYTES = 400


class OffsetTracker:
    """Records may be finished in any order. A partition's offset never passes one that is unfinished."""

    def __init__(self) -> None:
        self._unfinished: dict[Partition, dict[int, int]] = {}
        self._next: dict[Partition, int] = {}
        self._bytes: Counter[str] = Counter()
        self.finished: Counter[str] = Counter()
        """How many records of each topic have ever been finished."""
        self.on_forget: Callable[[], None] = lambda: None

    def fetched(self, topic: str, partition: int, offset: int, size: int) -> None:
        self._unfinished.setdefault((topic, partition), {})[offset] = size + _OVERHEAD_BYTES
        self._next[topic, partition] = offset + 1
        self._bytes[topic] += size + _OVERHEAD_BYTES

    def finish(self, positions: Iterable[Position]) -> None:
        """A record from before a rebalance is ignored: it will be fetched and finished again."""
        for position in positions:
            self.waive(position)
            self.finished[position.topic] += 1

    def waive(self, position: Position) -> None:
        """Drop a record that a later one makes redundant, without counting that as progress."""
        topic, partition, offset = position
        self._bytes[topic] -= self._unfinished.get((topic, partition), {}).pop(offset, 0)

    def awaits(self, position: Position) -> bool:
        return position.offset in self._unfinished.get((position.topic, position.partition), ())

    def forget(self) -> None:
        """After a rebalance, all that was unfinished is fetched again."""
        self.on_forget()
        self._unfinished.clear()
        self._next.clear()
        self._bytes.clear()

    def committable(self) -> dict[Partition, int]:
        return {place: next(iter(self._unfinished[place]), after) for place, after in self._next.items()}

    def unfinished(self, topic: str) -> int:
        return sum(len(offsets) for (name, _), offsets in self._unfinished.items() if name == topic)

    @property
    def in_hand(self) -> bool:
        """Whether any record is unfinished. Another thread may ask."""
        return any(list(self._bytes.values()))

    def has_room(self, topic: str) -> bool:
        return self._bytes[topic] < _MOST_UNFINISHED_BYTES
