"""Noticing work that waits but makes no progress."""

from collections.abc import Hashable, Mapping


class StallWatch:
    """Times how long each piece of waiting work has shown the same sign of progress."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._since: dict[tuple[str, Hashable], float] = {}

    def look(self, waiting: Mapping[str, Hashable], now: float) -> str | None:
        """Given a mark of progress for all that waits, names something that has been stuck for too long."""
        self._since = {seen: self._since.get(seen, now) for seen in waiting.items()}
        return next((what for (what, _), since in self._since.items() if now - since > self._seconds), None)
