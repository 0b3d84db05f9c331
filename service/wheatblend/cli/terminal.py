"""Printing for every command. Users' text is never read as markup or as a terminal's control codes."""

import sys
from collections.abc import Collection, Iterable, Sequence


def printable(text: object) -> str:
    """One line of text, with every character that could steer a terminal spelt out."""
    return "".join(
        char if char.isprintable() else char.encode("unicode_escape").decode() for char in str(text)
    )


def show(line: object = "") -> None:
    """Print a line of the command's result, on standard output."""
    print(printable(line), flush=True)


def say(line: object) -> None:
    """Print a notice, on standard error so that the result can be piped."""
    print(printable(line), file=sys.stderr, flush=True)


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
