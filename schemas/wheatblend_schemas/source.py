"""A file's bytes and its name, whether it came from a disk, a pipe or an upload."""

import os
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from wheatblend_schemas.errors import InputError

MAX_FILE_BYTES = 20 * 2**20

_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_KINDS = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}


@dataclass(frozen=True)
class Source:
    """A file in memory. Its content decides how it is read; `name` is only for messages."""

    name: str
    data: bytes
    sheet: str | None = None
    """The sheet to read, in a workbook where several would do."""

    def __post_init__(self) -> None:
        if len(self.data) > MAX_FILE_BYTES:
            raise InputError(f"{self.name}: the file is larger than {MAX_FILE_BYTES // 2**20} MB")

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> "Source":
        """Read a path. `-` is standard input, and `book.xlsx#North` is one sheet of a workbook."""
        name, sheet = os.fspath(path), None
        if name == "-":
            return cls("standard input", sys.stdin.buffer.read(MAX_FILE_BYTES + 1))
        try:
            book, _, after = name.rpartition("#")
            if book and not Path(name).exists() and Path(book).is_file():
                name, sheet = book, after
            with Path(name).open("rb") as file:
                data = file.read(MAX_FILE_BYTES + 1)
        except OSError as error:
            raise InputError(f"{name}: {error.strerror}") from None
        return cls(name, data, sheet)

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith(_WORKBOOK_STARTS)

    @property
    def is_unicode(self) -> bool:
        return self._decoded[1] != "cp1252"

    def text(self) -> str:
        """The file as text with plain line ends."""
        # Some exports pad their cells with NULs, and a file joined from two has a byte-order mark inside.
        text = self._decoded[0].replace("\0", "").replace("\ufeff", "").rstrip("\x1a")
        if not text.strip():
            raise InputError(f"{self.name}: the file is empty")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")

    @cached_property
    def _decoded(self) -> tuple[str, str]:
        """The text and its encoding."""
        from charset_normalizer import from_bytes

        for start, kind in _OTHER_KINDS.items():
            if self.data.startswith(start):
                raise InputError(f"{self.name}: the file is {kind}; save it as CSV or Excel")
        # A table is not prose, so scoring its text would mislead: with next to no sample, the first encoding
        # that decodes the whole file is taken.
        match = from_bytes(
            self.data,
            steps=1,
            chunk_size=1,
            threshold=100,
            cp_isolation=_ENCODINGS,
            preemptive_behaviour=False,
        ).best()
        if match is None:
            raise InputError(
                f"{self.name}: the file is not text in Unicode or Windows-1252; save it as UTF-8"
            )
        return str(match), match.encoding


def shipped(name: str) -> Source:
    """One of the files that come with the package."""
    return Source(name, (Path(__file__).parent / "data" / name).read_bytes())
