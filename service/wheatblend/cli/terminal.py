"""Printing for every command. Users' text is never read as markup or as a terminal's control codes."""

import json
import re
import shutil
import sys
from collections.abc import Collection, Iterable, Sequence

_WIDEST_TEXT = 110
_BEYOND_ASCII = re.compile(r"[^\x00-\x7e]+")


def printable(text: object) -> str:
    """One line of text, with every character that could steer a terminal spelt out."""
    if str(text).isprintable():
        return str(text)
    return "".join(
        char if char.isprintable() else char.encode("unicode_escape").decode() for char in str(text)
    )


def show(line: object = "") -> None:
    """Print a line of the command's result, on standard output."""
    print(printable(line), flush=True)


def say(line: object) -> None:
    """Print a notice, on standard error so that the result can be piped."""
    print(printable(line), file=sys.stderr, flush=True)


def show_json(text: str) -> None:
    """Print JSON in ASCII, which suits any terminal's encoding and holds no control code."""
    print(_BEYOND_ASCII.sub(lambda found: json.dumps(found[0])[1:-1], text), flush=True)


def show_wrapped(text: str, items: Sequence[str] = ()) -> None:
    """Print an indented paragraph. `items` follow the text with commas between, and none is broken."""
    width = _text_width()
    pieces = [*text.split(" "), *(f"{item}," for item in items[:-1]), *items[-1:]]
    line = " "
    for piece in pieces:
        if line.strip() and len(line) + len(piece) >= width:
            show(line)
            line = "   "
        line += f" {piece}"
    show(line)


def show_columns(items: Sequence[str]) -> None:
    """Print short items side by side, in as many indented columns as fit."""
    widest = max(map(len, items), default=0) + 3
    across = max(1, (_text_width() - 1) // widest)
    for start in range(0, len(items), across):
        show("    " + "".join(item.ljust(widest) for item in items[start : start + across]).rstrip())


def _text_width() -> int:
    return min(shutil.get_terminal_size((_WIDEST_TEXT, 0)).columns, _WIDEST_TEXT)


def show_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], right: Collection[str] = ()
) -> None:
    """Print a table on standard output. The columns named in `right` are aligned for numbers."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        table.add_column(
            Text(printable(heading)), justify="right" if heading in right else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 160).print(table)
