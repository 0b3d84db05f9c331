"""Ways to settle a problem in a file, kept as data so that each door can word them as its own options."""

import shlex
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple, Self

Option = Literal["column", "grower", "season", "site", "sheet", "replace", "confirm"]


class Remedy(NamedTuple):
    """An option to give when the file is read again."""

    option: Option
    value: str | None = None
    """None if the user must choose it, or the option takes none. An empty heading means no column."""
    name: str = ""
    """For `column`, the name that the heading is given to."""
    choices: tuple[str, ...] = ()

    @property
    def is_switch(self) -> bool:
        return self.option in ("replace", "confirm")

    @property
    def parameter(self) -> str:
        """Its name over HTTP, where `grower` is the account that the file is sent to."""
        return "file_grower" if self.option == "grower" else self.option


Wording = Callable[[Remedy], str]


def as_flag(remedy: Remedy) -> str:
    """For the command line."""
    if remedy.option == "sheet":
        return f"{shlex.quote(f'#{remedy.value}')} after the file's name"
    flag = f"--{remedy.option}"
    if remedy.option == "column":
        heading = "HEADING" if remedy.value is None else remedy.value and repr(remedy.value)
        return f"{flag} {remedy.name}={heading}"
    return flag if remedy.value is None else f"{flag} {shlex.quote(remedy.value)}"


def as_parameter(remedy: Remedy) -> str:
    """For HTTP."""
    if remedy.option == "column":
        return f"the parameter column={remedy.name}={'HEADING' if remedy.value is None else remedy.value}"
    value = "true" if remedy.is_switch else remedy.value
    return f"the parameter {remedy.parameter}" + ("" if value is None else f"={value}")


def as_argument(remedy: Remedy) -> str:
    """For the Python API."""
    if remedy.option == "column":
        return f"columns={ {remedy.name: 'HEADING' if remedy.value is None else remedy.value} }"
    if remedy.option == "sheet":
        return as_flag(remedy)
    return f"{remedy.option}={'...' if remedy.value is None else repr(remedy.value)}"


class Message(str):
    """A problem or a notice with remedies in it. As plain text it has the command line's wording."""

    pieces: tuple[str | Remedy, ...]

    def __new__(cls, *given: str | Remedy) -> Self:
        pieces = tuple(piece for each in given for piece in getattr(each, "pieces", (each,)))
        message = super().__new__(cls, _joined(pieces, as_flag))
        message.pieces = pieces
        return message


def worded(text: str, wording: Wording) -> str:
    return _joined(text.pieces, wording) if isinstance(text, Message) else text


def remedies_in(texts: Iterable[str]) -> list[Remedy]:
    pieces = (piece for text in texts if isinstance(text, Message) for piece in text.pieces)
    return list(dict.fromkeys(piece for piece in pieces if isinstance(piece, Remedy)))


def _joined(pieces: Iterable[str | Remedy], wording: Wording) -> str:
    return "".join(wording(piece) if isinstance(piece, Remedy) else piece for piece in pieces)
