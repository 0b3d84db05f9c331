"""What calamine does not tell of an .xlsx file: how its cells are shown, and how far they reach.

A cell that shows 0.8% holds 0.008, and only its format tells it from one that shows 0.008.
"""

import re
from dataclasses import dataclass, field
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile

_BUILT_IN_PERCENT = {"9": "0%", "10": "0.00%"}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_REFERENCE = re.compile(r"([A-Z]{1,3})(\d+)")


@dataclass
class Shown:
    height: int = 0
    width: int = 0
    marks: dict[tuple[int, int], str] = field(default_factory=dict)
    """By row and column from 0: `%`, the zeros that a number is padded to, or an error such as `#REF!`."""


def survey(archive: ZipFile) -> dict[str, Shown]:
    """By sheet name. Empty for a workbook of another kind."""
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    marks = _marks_by_style(archive)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    shown = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = next(targets[link] for name, link in sheet.items() if name.endswith("}id"))
        with archive.open(target[1:] if target.startswith("/") else f"xl/{target}") as file:
            shown[sheet.get("name", "")] = _survey_sheet(file, marks)
    return shown


def _marks_by_style(archive: ZipFile) -> dict[str, str]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = _BUILT_IN_PERCENT | {each.get("numFmtId", ""): each.get("formatCode", "") for each in own}
    marks = {}
    for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        code = codes.get(style.get("numFmtId", ""), "")
        if "%" in _LITERALS.sub("", code):
            marks[str(index)] = "%"
        elif re.fullmatch("00+", code):
            marks[str(index)] = code
    return marks


def _survey_sheet(file: IO[bytes], marks: dict[str, str]) -> Shown:
    shown, y = Shown(), -1
    for _, row in ElementTree.iterparse(file):
        if row.tag.rpartition("}")[2] != "row":
            continue
        y, x = int(row.get("r", y + 2)) - 1, -1
        for cell in row:
            x += 1
            if reference := _REFERENCE.fullmatch(cell.get("r", "")):
                y, x = int(reference[2]) - 1, _column_index(reference[1])
            if len(cell):
                shown.height, shown.width = max(shown.height, y + 1), max(shown.width, x + 1)
                if mark := _fault(cell) or marks.get(cell.get("s", "0")):
                    shown.marks[y, x] = mark
        row.clear()
    return shown


def _fault(cell: ElementTree.Element) -> str:
    """calamine gives these cells as empty, and they would pass for results that were not tested."""
    if cell.get("t") == "e":
        return cell.findtext("{*}v") or "#ERROR"
    uncalculated = (
        len(cell) and cell[0].tag.endswith("}f") and cell.get("t") != "str" and not cell.findtext("{*}v")
    )
    return "#FORMULA (open and save the workbook to work it out)" if uncalculated else ""


def _column_index(letters: str) -> int:
    index = 0
    for letter in letters:
        index = 26 * index + ord(letter) - ord("A") + 1
    return index - 1
