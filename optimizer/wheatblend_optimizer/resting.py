"""A lasting search for a caller who keeps a thousand of them."""

from wheatblend_optimizer.lasting import LastingSearch


class RestingSearch(LastingSearch):
    def rest(self) -> None:
        """Let go of what is quick to make again. The next call must be `update`."""
        self._filtered = self._filtered and self._filtered.resting()
