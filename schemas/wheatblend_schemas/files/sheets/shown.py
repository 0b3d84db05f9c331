"""How a spreadsheet shows a sheet, where that differs from what its cells hold."""

from dataclasses import dataclass, field

PERCENT, TIME = "%", "time"


@dataclass
class Shown:
    marks: dict[tuple[int, int], str] = field(default_factory=dict)
    """By row and column from 0: PERCENT, TIME, the zeros that pad a number, or an error such as `#REF!`."""
    hidden: set[int] = field(default_factory=set)
    """Row numbers, from 1."""
