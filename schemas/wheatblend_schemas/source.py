"""A file's bytes and its name, whether it came from a disk, a pipe or an upload."""

import codecs
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path

from wheatblend_schemas.errors import InputError

MAX_FILE_BYTES = 20 * 2**20

# UTF-32's marks come first, since one of them starts with one of UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CONTROL_CODES = re.compile("[\x01-\x06].*[\x01-\x06]", re.DOTALL)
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
        """False if the encoding can only be guessed."""
        return bool(self._wide_encoding()) or self.data.decode(errors="ignore").encode() == self.data

    def text(self) -> str:
        """The file as text with plain line ends: Unicode if it can be, and otherwise Windows-1252."""
        for start, kind in _OTHER_KINDS.items():
            if self.data.startswith(start):
                raise InputError(f"{self.name}: the file is {kind}; save it as CSV or Excel")
        encoding = self._wide_encoding()
        try:
            text = self.data.decode(encoding or "utf-8")
        except UnicodeDecodeError as error:
            if encoding:
                raise InputError(f"{self.name}: the {encoding} text breaks at byte {error.start}") from None
            # Line by line, since a file that two programs have added to may hold both.
            text = "".join(map(_decode_line, self.data.splitlines(keepends=True)))
        text = text.replace("\ufeff", "").rstrip("\x1a\0").replace("\r\r\n", "\n")
        if text.count("\0") > len(text) // 4 or _CONTROL_CODES.search(text[:200]):
            raise InputError(f"{self.name}: the file is not text; save it as CSV or Excel")
        # Some exports pad their cells with NULs.
        text = text.replace("\0", "")
        if not text.strip():
            raise InputError(f"{self.name}: the file is empty")
        return text.replace("\r\n", "\n").replace("\r", "\n")

    def _wide_encoding(self) -> str | None:
        for mark, encoding in _MARKS:
            if self.data.startswith(mark):
                return encoding
        start = self.data[:64]
        for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
            if start[offset::2].count(0) > len(start) // 4:
                return encoding
        return None


def shipped(name: str) -> Source:
    """One of the files that come with the package."""
    return Source(name, (Path(__file__).parent / "data" / name).read_bytes())


def _decode_line(line: bytes) -> str:
    try:
        return line.removeprefix(codecs.BOM_UTF8).decode("utf-8")
    except UnicodeDecodeError:
        return line.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
