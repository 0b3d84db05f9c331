"""Sorting an export's rows into the loads that one grower may blend, and those that are left out."""

from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from wheatblend_schemas.errors import quote
from wheatblend_schemas.files.loads.availability import Absence, find_signs, refuse_marked_ids, why_absent
from wheatblend_schemas.files.loads.doubts import doubt_sections
from wheatblend_schemas.files.loads.ids import read_ids
from wheatblend_schemas.files.loads.tonnes import Tonnes, find_unit_column
from wheatblend_schemas.files.sheets.cells import Row, is_blank
from wheatblend_schemas.files.standard import grade_speller
from wheatblend_schemas.files.tables.crops import WHEAT, crop_of, crop_to_blend, is_crop_name
from wheatblend_schemas.files.tables.groups import Noun, is_season, rows_of_others
from wheatblend_schemas.files.tables.statuses import Meaning, any_of, phrase
from wheatblend_schemas.files.tables.table import Column, Table, listed
from wheatblend_schemas.files.tables.totals import REMARK, rows_that_are_no_tickets
from wheatblend_schemas.standard import Standard
from wheatblend_schemas.values import MAX_LOAD_TONNES, MAX_LOADS, STEP

_NOT_THE_CROP = any_of("previous|prior|last|rotation|paddock|field|farm|site|notes?|comments?|contaminants?")


class LeftOutRow(NamedTuple):
    """A row of a loads file that is not among its loads."""

    row: int
    load_id: str
    """Empty for a row that is no ticket."""
    reason: str
    sold: bool = False
    """The ticket is sold, or otherwise gone for good."""


class Tickets:
    """A table's rows, and why each that is no load is not."""

    def __init__(
        self, table: Table, standard: Standard | None, grower: str | None, season: str | None
    ) -> None:
        self._table = table
        others = rows_that_are_no_tickets(table)
        self._absent = {number: Absence(reason) for number, reason in others.items()}
        self._all = [row for row in table.rows if row.number not in others]
        doubt_sections(table, [row for row in table.rows if others.get(row.number) == REMARK], self._all)
        find_unit_column(table, self._all)
        table.adopt("season", lambda column: self._all_are(column, is_season))
        self._leave_out_other_crops(standard)
        self._signs = find_signs(table, self._all)
        self.tonnes = Tonnes(table, self._all, self._signs.sold_tonnes)
        self.ids = read_ids(table, self._all)
        self._leave_out_what_is_gone()
        self.grower = self._keep_one("grower", grower)
        keeps_seasons_apart = standard and "season" in standard.lots_within and not season
        self.season = None if keeps_seasons_apart else self._keep_one("season", season)
        self._refuse_cancelled_twins()
        refuse_marked_ids(table, self.loads)
        table.refuse_broken_cells(self.loads, [*table.fields.values(), *self._signs.marks])

    @property
    def loads(self) -> list[Row]:
        return [row for row in self._all if row.number not in self._absent]

    def sold_tonnes(self) -> dict[str, Decimal]:
        """What the file shows as sold, by ticket. It is 0 for a sold ticket whose weight is not given."""
        sold: defaultdict[str, Decimal] = defaultdict(Decimal)
        for row in self._all:
            absence, delivered = self._absent.get(row.number), self.tonnes.delivered(row) or Decimal(0)
            gone = abs(delivered) if absence else delivered - (self.tonnes.left(row) or 0)
            if self.ids[row.number] and (absence.meaning is Meaning.SOLD if absence else gone >= STEP):
                sold[self.ids[row.number]] += gone
        return {name: min(tonnes, Decimal(MAX_LOAD_TONNES)).quantize(STEP) for name, tonnes in sold.items()}

    def list_left_out(self) -> tuple[LeftOutRow, ...]:
        """Also as notices, one for each reason."""
        kept = {self.ids[row.number] for row in self.loads}
        listing, by_reason = [], defaultdict(list)
        for row in self._table.rows:
            if absence := self._absent.get(row.number):
                load_id = self.ids.get(row.number, "")
                # A ticket sold in part has two rows, and what is left of it is not gone.
                is_gone = absence.meaning in (Meaning.SOLD, Meaning.CANCELLED) and load_id not in kept
                listing.append(LeftOutRow(row.number, load_id, absence.reason, is_gone and bool(load_id)))
                label = load_id or quote(next(filter(None, row.cells)))
                by_reason[absence.reason].append(f"row {row.number} ({label})")
        for reason, rows in by_reason.items():
            count = "1 row" if len(rows) == 1 else f"{len(rows)} rows"
            self._table.notice(f"{count} left out, ", reason, f": {listed(rows, MAX_LOADS)}")
        return tuple(listing)

    def _all_are(self, column: Column, fits: Callable[[str], bool]) -> bool:
        cells = self._table.values(column, self._all)
        return bool(cells) and all(map(fits, cells))

    def _leave_out_other_crops(self, standard: Standard | None) -> None:
        table, spell = self._table, grade_speller(standard)
        table.adopt(
            "crop",
            lambda each: self._all_are(each, is_crop_name) and not _NOT_THE_CROP.search(phrase(each.heading)),
        )
        crops = [(row, table.cell(row, "crop")) for row in self._all if not is_blank(table.cell(row, "crop"))]
        wanted = crop_to_blend(standard, ((crop, spell(table.cell(row, "grade"))) for row, crop in crops))
        if crops and wanted != WHEAT:
            table.notice(f"the standard's grades are those of {wanted}, so that is the crop to blend")
        for row, crop in crops:
            if crop_of(crop) != wanted and not crop.startswith("#"):
                self._absent[row.number] = Absence(f"the crop is {quote(crop)}")

    def _leave_out_what_is_gone(self) -> None:
        for row in self.loads:
            absence = why_absent(self._table, self._signs, row, rest_is_known=self.tonnes.rest_is_known(row))
            left = self.tonnes.left(row)
            if absence is None and left is not None and 0 <= left < STEP:
                absence = Absence(
                    "nothing is left" if self.tonnes.delivered(row) != left else "0 t or under 10 kg",
                    Meaning.SOLD,
                )
            if absence:
                self._absent[row.number] = absence

    def _keep_one(self, noun: Noun, wanted: str | None) -> str | None:
        chosen, others = rows_of_others(self._table, noun, self._all, self.loads, wanted)
        self._absent.update({number: Absence(reason) for number, reason in others.items()})
        return chosen

    def _refuse_cancelled_twins(self) -> None:
        """A ledger cancels a ticket with a later row, and leaves the first as it was."""
        live = {self.ids[row.number]: row for row in self.loads}
        for row in self._all:
            twin, absence = live.get(self.ids[row.number]), self._absent.get(row.number)
            if twin and absence and absence.meaning is Meaning.CANCELLED and twin.number < row.number:
                cause = f"it may cancel ticket {quote(self.ids[row.number])} of row {twin.number}"
                self._table.fault(row, f"{cause}; delete both rows if it does, or else this one")
