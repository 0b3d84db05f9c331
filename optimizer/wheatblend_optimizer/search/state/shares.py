"""Sharing work between two ways of searching, by what each has lately gained for it."""

from dataclasses import dataclass, field


@dataclass
class Shares:
    """Probability matching (Thierens, 2005), made exact: the way that is behind its share goes next."""

    gains: list[float] = field(default_factory=lambda: [0.0, 0.0])
    works: list[float] = field(default_factory=lambda: [1.0, 1.0])
    owed: float = 0.0
    """Work that the second is behind its share."""

    def note(
        self, second: bool, gain: float, work: float, half_life: float, least: float, most: float
    ) -> None:
        """`least` and `most` bound the second's share."""
        kept = 0.5 ** (work / half_life)
        self.gains = [kept * each for each in self.gains]
        self.works = [kept * each + 1 for each in self.works]
        self.gains[second] += max(0.0, gain)
        self.works[second] += work
        rates = [gained / worked + 1e-15 for gained, worked in zip(self.gains, self.works, strict=True)]
        self.owed += (min(most, max(least, rates[1] / sum(rates))) - second) * work

    @property
    def second_is_due(self) -> bool:
        return bool(self.owed > 0)
