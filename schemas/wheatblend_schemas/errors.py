"""The one error that bad input raises, wherever it came from."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pydantic import ValidationError

_LONGEST_QUOTE = 60


class InputError(ValueError):
    """Input that cannot be used. Each of `problems` names a cause, its place and the bad value."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


def quote(value: object) -> str:
    """A user's value as a message shows it: in quotes, and cut short if it is long."""
    text = str(value)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def describe(error: "ValidationError") -> list[str]:
    """A model's complaints, one to a line, each with its place and the bad value."""
    lines = []
    for fault in error.errors(include_url=False):
        place = ".".join(str(step)[:_LONGEST_QUOTE] for step in fault["loc"])
        cause = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "extra_forbidden":
            cause = "no such field; is it misspelt?"
        elif fault["type"] != "missing" and not isinstance(fault["input"], dict | list | tuple | bytes):
            cause += f" (got {quote(fault['input'])})"
        lines.append(f"{place}: {cause}" if place else cause)
    return lines
