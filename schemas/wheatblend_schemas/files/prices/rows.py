"""Which rows of a price list, or of bids or contracts, are for the grain in hand and hold now."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.prices.dates import Window
from wheatblend_schemas.files.sheets.cells import Row, is_blank
from wheatblend_schemas.files.standard import grade_speller
from wheatblend_schemas.files.standard.grades import limit_named
from wheatblend_schemas.files.tables.crops import crop_of, crop_to_blend
from wheatblend_schemas.files.tables.groups import Noun, grouped, is_season, rows_of_others, same_season
from wheatblend_schemas.files.tables.statuses import any_of, phrase
from wheatblend_schemas.files.tables.table import NO, YES, Column, Table, rows_listed
from wheatblend_schemas.files.tables.totals import why_no_grade
from wheatblend_schemas.remedies import Message
from wheatblend_schemas.standard import Standard

_PARTLY = any_of("part|partly|partial|partially|not (?:yet )?(?:filled|delivered)")
_ENDED = any_of(
    "closed|withdrawn|expired|filled|fulfilled|full|inactive|suspended|paused|cancell?ed|void|completed?"
    "|washed out|delivered|settled|draft|rejected|deleted|hold|unavailable|not (?:active|available|open)"
)
_STANDING = any_of(
    "open|active|live|current|firm|indicative|available|confirmed|accepted|approved|signed|unfilled"
    "|outstanding|in progress|published"
)
_A_QUANTITY = "tonnes|tonnage|tons|qty|quantity|volume|parcel"
_A_LIMIT = any_of(
    f"{_A_QUANTITY}|limit|max|maximum|min|minimum|cap|remaining|available|up to|size|wanted|demand"
    "|capacity|balance|required|filled|bought|purchased|taken|received"
)
_IN_TONNES = re.compile(r"[^$€£/]*(?<!per )\b(?:t|mt)\b[^$€£/]*", re.IGNORECASE)
_A_PRICE = any_of("price|rate|value|per (?:t|mt|tons?|tonnes?)|tolerance|date|time|payment")
_A_LIMIT_IN_WORDS = re.compile(
    r"\b(limit|max|first|up to|cap)\D{0,30}\d[\d,.]{0,9} ?(t|mt|tonnes)\b|\d ?(t|mt|tonnes) (only|max|limit)",
    re.IGNORECASE,
)
_A_CONDITION = re.compile(
    r"\d ?(t|mt|tonnes?)\b|\b(until|till|expires?|ends?|closes|from) \d|\b(pool|estimated?|epr)\b"
    r"|\bold (crop|season)\b|\b(withdrawn|expired|suspended|cancell?ed)\b|^(\w+ )?(closed|filled)$|^full$",
    re.IGNORECASE,
)
_A_SPREAD = any_of("spreads?|premium|discount")
_TWO_YEARS = re.compile(r"\b20\d\d[-/](?:20)?\d\d\b(?![-/])")
_A_SEASON = any_of("season|year|harvest|vintage")


class PriceRows:
    """The rows that are still in, and why each other is left out."""

    def __init__(self, table: Table, standard: Standard | None, *, is_sideways: bool) -> None:
        self._table, self._standard = table, standard
        self.left_out: dict[int, str] = {}
        self.closed: set[int] = set()
        """Those of the rows left out whose status has ended them."""
        graded = {grade.name for grade in standard.grades} if standard else set()
        spell = grade_speller(standard)
        self.all = []
        self.remarks = list(table.title)
        """The lines above and below the table."""
        for row in table.rows:
            name = next(filter(None, row.cells)) if is_sideways else spell(table.cell(row, "grade"))
            if name not in graded and (reason := why_no_grade(row, name)):
                table.notice(f"row {row.number} left out, {reason}: {quote(name or max(row.cells))}")
                self.remarks.append(" ".join(filter(None, row.cells)))
            else:
                self.all.append(row)

    @property
    def kept(self) -> list[Row]:
        return [row for row in self.all if row.number not in self.left_out]

    def keep_crop(self) -> None:
        table, spell = self._table, grade_speller(self._standard)
        if (column := table.fields.get("crop")) and all(map(is_season, table.values(column, self.all))):
            del table.fields["crop"]  # `Crop` can head the season too.
        crops = [(row, table.cell(row, "crop")) for row in self.kept if not is_blank(table.cell(row, "crop"))]
        wanted = crop_to_blend(
            self._standard, ((crop, spell(table.cell(row, "grade"))) for row, crop in crops)
        )
        self.left_out |= {
            row.number: f"the crop is {quote(crop)}" for row, crop in crops if crop_of(crop) != wanted
        }

    def keep_season(self, wanted: str | None) -> None:
        table = self._table
        table.adopt(
            "season", lambda each: bool(cells := table.values(each, self.all)) and all(map(is_season, cells))
        )
        if wanted is None:
            self.keep_one("season", None)
            return
        titled = set(filter(is_season, _TWO_YEARS.findall(" ".join(table.title))))
        of_all = titled.pop() if len(titled) == 1 and "season" not in table.layout.given else ""
        for row in self.kept:
            season = table.cell(row, "season") or of_all
            if not is_blank(season) and not same_season(season, wanted):
                self.left_out[row.number] = f"the season is {quote(season)}, not {quote(wanted)}"

    def keep_one(self, noun: Noun, wanted: str | None) -> None:
        """A row that names none holds for any."""
        rows = [row for row in self.kept if not is_blank(self._table.cell(row, noun))]
        self.left_out |= rows_of_others(self._table, noun, rows, rows, wanted)[1]

    def keep_standing(self) -> None:
        """Leave out the rows whose status says that they have ended."""
        table = self._table
        table.adopt("status", self._holds_statuses)
        for row in self.kept:
            said = phrase(status := table.cell(row, "status"))
            if is_blank(status):
                continue
            if _PARTLY.search(said):
                if self._lacks_the_rest(said):
                    way_out = "give that in a column headed Remaining (t), or ignore it with "
                    cause = f"{quote(status)} does not say how much is left; {way_out}"
                    table.fault(row, Message(cause, table.naming("status", "")), table.fields["status"])
            elif _ENDED.search(said):
                self.left_out[row.number] = f"marked {quote(status)}"
                self.closed.add(row.number)
            elif not _STANDING.search(said):
                cause = f"{quote(status)} is not known to mean open or closed; write one, or ignore it with "
                table.fault(row, Message(cause, table.naming("status", "")), table.fields["status"])

    def _holds_statuses(self, column: Column) -> bool:
        """Whether some cells say open and the others closed, whatever the heading."""
        cells = [phrase(cell) for cell in self._table.values(column, self.all)]
        standing = {cell for cell in cells if _STANDING.fullmatch(cell)}
        others = set(cells) - standing
        return bool(standing and others) and all(map(_ENDED.fullmatch, others))

    def _lacks_the_rest(self, status: str) -> bool:
        """Whether a contract is partly filled, with no column to say how far."""
        table = self._table
        is_partial = table.layout.kind == "contracts" and "part" in status
        return is_partial and table.fields.keys().isdisjoint(("delivered", "remaining"))

    def keep_flagged(self) -> None:
        """Leave out the rows with no under a heading such as `Active`, or yes under one such as `Closed`."""
        table = self._table
        for column in table.free_columns():
            heading, cells = phrase(column.heading), table.values(column, self.kept)
            ending = YES if _ENDED.search(heading) else NO if _STANDING.search(heading) else ()
            if ending and cells and all(cell.lower() in YES + NO for cell in cells):
                table.uses[column] = "status"
                for row in self.kept:
                    if column.of(row).lower() in ending:
                        self.left_out[row.number] = f"{quote(column.of(row))} under {quote(column.heading)}"
                        self.closed.add(row.number)

    def keep_begun(self, windows: dict[int, Window], now: datetime) -> None:
        for row in self.kept:
            if (starts := windows[row.number].starts) and starts > now:
                self.left_out[row.number] = f"it does not start until {starts.isoformat(' ', 'minutes')}"

    def give_notice(self) -> None:
        by_reason = defaultdict(list)
        for number, reason in sorted(self.left_out.items()):
            by_reason[reason].append(number)
        for reason, numbers in by_reason.items():
            self._table.notice(f"left out, {reason}: {rows_listed(numbers)}")


def refuse_limits_in_words(table: Table, remarks: Sequence[str]) -> None:
    for line in filter(_A_LIMIT_IN_WORDS.search, remarks):
        way_out = "give the limit in a column of a file of bids, or delete the line"
        table.fault(None, f"{quote(line)} may limit the tonnes that a price holds for; {way_out}")


def doubt_columns(table: Table, rows: Sequence[Row]) -> None:
    """Refuse to pass over a column that may limit a price's tonnes, change it, or tell seasons apart."""
    limits = {column: limit_named(column.heading) for column in table.free_columns()}
    grading = {
        each
        for each, limit in limits.items()
        if limit
        and not any_of(_A_QUANTITY).search(phrase(limit[0]))
        and not _IN_TONNES.fullmatch(each.heading)
    }
    for column in table.free_columns():
        heading = phrase(column.heading)
        figures = [cell for cell in table.values(column, rows) if any(map(str.isdigit, cell))]
        # One table may hold both the grades and their prices.
        if column in grading or (grading and heading.startswith("cap")):
            continue
        is_tonnes = _A_LIMIT.search(heading) or _IN_TONNES.fullmatch(column.heading)
        if figures and is_tonnes and not _A_PRICE.search(heading):
            cause = f"{quote(figures[0])} may limit the tonnes that a price holds for"
            if table.layout.kind == "prices":
                table.doubt(column, cause, "a price list has no limits, so give these rows as bids")
            elif table.layout.kind == "contracts":
                delivered = table.naming("delivered", column.heading)
                table.doubt(column, cause, "if it is the tonnes delivered, name it with ", delivered)
            else:
                most = table.naming("tonnes", column.heading)
                table.doubt(column, cause, "if it is the most that is still wanted, name it with ", most)
        elif figures and _A_SPREAD.search(heading):
            cause = f"{quote(figures[0])} may change the price"
            table.doubt(
                column, cause, "if it is to be added, name it with ", table.naming("spread", column.heading)
            )
        elif condition := next(filter(_A_CONDITION.search, table.values(column, rows)), None):
            cause = f"{quote(condition)} may mean that the price does not hold for all tonnes, now"
            table.doubt(column, cause, "give a limit, date or status in a column of its own")
        elif _A_SEASON.search(heading) and len(grouped(rows, column)) > 1:
            cause = "it may tell seasons apart"
            table.doubt(column, cause, "if it does, name it with ", table.naming("season", column.heading))
