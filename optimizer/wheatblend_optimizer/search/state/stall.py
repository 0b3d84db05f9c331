"""Whether a search of one problem has stopped gaining."""

from dataclasses import dataclass

from wheatblend_optimizer.kernels.model import Model
from wheatblend_optimizer.params import Params


@dataclass
class Stall:
    age: int = 0
    """Generations since the problem last changed."""
    generations: int = 0
    """Those of them since the last gain."""
    work_to_gain: float = 0.0
    work_since_gain: float = 0.0

    def note(self, work: float, has_gained: bool) -> None:
        """Count one generation."""
        self.age += 1
        self.generations += 1
        self.work_since_gain += work
        if has_gained:
            self.work_to_gain += self.work_since_gain
            self.generations, self.work_since_gain = 0, 0.0

    def has_come(self, model: Model, params: Params) -> bool:
        """Once it has gone without a gain for long, and for as long as it took to gain."""
        return bool(self.work_since_gain > max(params.stall_work * len(model.weight), self.work_to_gain))
