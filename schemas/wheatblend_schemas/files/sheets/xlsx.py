"""What calamine does not tell of an .xlsx file: how its cells are shown, and which formulas have no value.

A cell that shows 0.8% holds 0.008, and only its format tells it from one that shows 0.008.
"""

import re
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile

from wheatblend_schemas.files.sheets.cells import UNCALCULATED
from wheatblend_schemas.files.sheets.shown import PERCENT, TIME, Shown

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%", "22": "m/d/yy h:mm"}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_REFERENCE = re.compile(r"([A-Z]{1,3})(\d+)")


def survey_xlsx(archive: ZipFile, names: list[str]) -> dict[str, Shown]:
    """The named sheets, by name."""
    marks = _marks_by_style(archive)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    # Programs that write formulas without calculating them store 0, and ask the spreadsheet to do it.
    settings = book.find("{*}calcPr")
    calculated = settings is not None and settings.get("fullCalcOnLoad") not in ("1", "true")
    shown = {}
    for sheet in book.iterfind(".//{*}sheet"):
        if (name := sheet.get("name", "")) in names:
            target = next(targets[link] for field, link in sheet.items() if field.endswith("}id"))
            with archive.open(target[1:] if target.startswith("/") else f"xl/{target}") as file:
                shown[name] = _survey_sheet(file, marks, calculated)
    return shown


def _marks_by_style(archive: ZipFile) -> dict[str, str]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = _BUILT_IN_FORMATS | {each.get("numFmtId", ""): each.get("formatCode", "") for each in own}
    marks = {}
    for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        code = codes.get(style.get("numFmtId", ""), "")
        if "%" in _LITERALS.sub("", code):
            marks[str(index)] = PERCENT
        elif "h" in _LITERALS.sub("", code).lower():
            marks[str(index)] = TIME
        elif re.fullmatch("00+", code):
            marks[str(index)] = code
    return marks


def _survey_sheet(file: IO[bytes], marks: dict[str, str], calculated: bool) -> Shown:
    shown, y = Shown(), -1
    for _, row in ElementTree.iterparse(file):
        if row.tag.rpartition("}")[2] != "row":
            continue
        y, x = int(row.get("r", y + 2)) - 1, -1
        for cell in row:
            x += 1
            if reference := _REFERENCE.fullmatch(cell.get("r", "")):
                y, x = int(reference[2]) - 1, _column_index(reference[1])
            if len(cell) and (mark := _fault(cell, calculated) or marks.get(cell.get("s", "0"))):
                shown.marks[y, x] = mark
        if row.get("hidden") in ("1", "true"):
            shown.hidden.add(y + 1)
        row.clear()
    return shown


def _fault(cell: ElementTree.Element, calculated: bool) -> str:
    """calamine gives these cells as empty or as 0, and either would pass for a result."""
    if cell.get("t") == "e":
        return cell.findtext("{*}v") or "#ERROR"
    if not cell[0].tag.endswith("}f"):
        return ""
    value = cell.findtext("{*}v") or ""
    if value.strip("0.") or (calculated and (value or cell.get("t") == "str")):
        return ""
    return UNCALCULATED


def _column_index(letters: str) -> int:
    index = 0
    for letter in letters:
        index = 26 * index + ord(letter) - ord("A") + 1
    return index - 1
