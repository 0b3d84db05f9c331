"""What calamine does not tell of an .ods file: its percent cells, its broken cells and its hidden rows."""

from xml.etree import ElementTree
from zipfile import ZipFile

from wheatblend_schemas.files.sheets.cells import MAX_COLUMNS, MAX_ROWS, UNCALCULATED
from wheatblend_schemas.files.sheets.shown import PERCENT, TIME, Shown


def survey_ods(archive: ZipFile) -> dict[str, Shown]:
    """By sheet name."""
    sheets, shown, y = {}, Shown(), 0
    with archive.open("content.xml") as file:
        for _, element in ElementTree.iterparse(file):
            if element.tag.endswith("}table-row"):
                count = int(_fields(element).get("number-rows-repeated", 1))
                _survey_row(element, range(y, min(y + count, MAX_ROWS)), shown)
                y += count
                element.clear()
            elif element.tag.endswith("}table"):
                sheets[_fields(element).get("name", "")], shown, y = shown, Shown(), 0
    return sheets


def _survey_row(row: ElementTree.Element, ys: range, shown: Shown) -> None:
    if _fields(row).get("visibility", "visible") != "visible":
        shown.hidden.update(y + 1 for y in ys)
    start = 0
    for cell in row:
        fields = _fields(cell)
        end = start + int(fields.get("number-columns-repeated", 1))
        if mark := _mark(cell, fields):
            shown.marks.update({(y, x): mark for y in ys for x in range(start, min(end, MAX_COLUMNS))})
        start = end


def _mark(cell: ElementTree.Element, fields: dict[str, str]) -> str:
    if fields.get("value-type") == "error":
        return "#ERROR"
    # A spreadsheet that has calculated a formula also stores the text that it shows.
    if "formula" in fields and not len(cell) and not fields.get("value", "").strip("0."):
        return UNCALCULATED
    if "T" in fields.get("date-value", ""):
        return TIME
    return PERCENT if fields.get("value-type") == "percentage" else ""


def _fields(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}
