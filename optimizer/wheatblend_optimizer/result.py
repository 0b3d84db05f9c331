"""What a solve gives back."""

from collections import defaultdict
from dataclasses import dataclass, field

from wheatblend_schemas.plans import Plan


@dataclass
class Tally:
    """How often a stage or operator ran, and what it added to the best plan."""

    runs: int = 0
    wins: int = 0
    gain: float = 0.0


@dataclass
class Statistics:
    generations: int = 0
    stages: defaultdict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    trace: list[tuple[float, float]] = field(default_factory=list)
    """Seconds and uplift, each time that the best plan improved."""
    refused_lots: int = 0
    """Lots that the search took for valid and the verifier refused. They are logged, and left out."""
    disproved_bounds: int = 0
    """1 if a verified plan beat the search's bound. That is logged, and a plainer bound is given."""

    def absorb(self, earlier: "Statistics") -> None:
        """Add the counts of earlier slices."""
        self.generations += earlier.generations
        for stage, tally in earlier.stages.items():
            own = self.stages[stage]
            own.runs, own.wins, own.gain = own.runs + tally.runs, own.wins + tally.wins, own.gain + tally.gain


@dataclass(frozen=True)
class Result:
    plan: Plan
    """Passed by the verifier. Give it to the next solve as its warm start."""
    warm: bool
    """The solve began from an earlier plan."""
    settled: bool
    """The plan is near the bound or the search stalled, so more time is not worth spending."""
    statistics: Statistics
