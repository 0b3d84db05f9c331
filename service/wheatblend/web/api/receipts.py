"""What an upload answers with."""

from decimal import Decimal
from typing import Any, Self

from wheatblend.uploading.comparing import Differences
from wheatblend.uploading.loads import sold_ids
from wheatblend.uploading.uploader import Receipt
from wheatblend.web.api.models import Reply
from wheatblend.web.refusals import SuggestedParameter, suggested_in
from wheatblend_schemas.events.envelope import Cause
from wheatblend_schemas.files.loads import LoadsFile
from wheatblend_schemas.files.outlets import BidsFile, ContractsFile
from wheatblend_schemas.files.prices import PricesFile
from wheatblend_schemas.outlets import Bid, Contract
from wheatblend_schemas.remedies import as_parameter, worded


class RowLeftOut(Reply):
    row: int
    load_id: str
    reason: str


class ColumnRead(Reply):
    heading: str
    used_as: str | None
    example: str


class _FileReceipt(Reply):
    events: list[Cause]
    """Empty after a dry run."""
    upload_id: str | None
    """What undoes it. Null after a dry run, or if nothing was changed."""
    changes: Differences | None
    """Null if the file could not be compared, as Redis was away."""
    columns: list[ColumnRead]
    notices: list[str]
    remedies: list[SuggestedParameter]
    """The parameters that the notices suggest."""


def _common(receipt: Receipt, file: LoadsFile | PricesFile | BidsFile | ContractsFile) -> dict[str, Any]:
    return {
        "events": receipt.events,
        "upload_id": receipt.upload_id,
        "changes": receipt.differences,
        "columns": [use._asdict() for use in file.columns],
        "notices": [worded(notice, as_parameter) for notice in receipt.notices],
        "remedies": suggested_in([*receipt.notices, *receipt.to_confirm]),
    }


class LoadsReceipt(_FileReceipt):
    load_count: int
    tonnes: Decimal
    removed: list[str]
    """The loads that the file marks as sold or gone, known or not, and any other known load that leaves."""
    left_out: list[RowLeftOut]
    file_grower: str | None
    """The grower's number or name, as the file gives it."""
    to_confirm: list[str]
    """Why the file needs `confirm`, if it does."""

    @classmethod
    def of(cls, receipt: Receipt) -> Self:
        file = receipt.file
        assert isinstance(file, LoadsFile)
        return cls(
            **_common(receipt, file),
            load_count=len(file.loads),
            tonnes=sum((load.tonnes for load in file.loads), Decimal("0.00")),
            removed=sorted({*sold_ids(file), *(receipt.differences.removed if receipt.differences else ())}),
            left_out=[
                RowLeftOut(row=row.row, load_id=row.load_id, reason=worded(row.reason, as_parameter))
                for row in file.left_out
            ],
            file_grower=file.grower,
            to_confirm=[worded(reason, as_parameter) for reason in receipt.to_confirm],
        )


class GrowersReceipt(Reply):
    growers: dict[str, LoadsReceipt]


class PricesReceipt(_FileReceipt):
    prices: dict[str, Decimal | None]
    """Null is a bid withdrawn."""

    @classmethod
    def of(cls, receipt: Receipt) -> Self:
        file = receipt.file
        assert isinstance(file, PricesFile)
        return cls(**_common(receipt, file), prices={**dict.fromkeys(file.withdrawn), **file.prices.bids})


class BidsReceipt(_FileReceipt):
    bids: list[Bid]

    @classmethod
    def of(cls, receipt: Receipt) -> Self:
        assert isinstance(receipt.file, BidsFile)
        return cls(**_common(receipt, receipt.file), bids=list(receipt.file.bids))


class ContractsReceipt(_FileReceipt):
    contracts: list[Contract]

    @classmethod
    def of(cls, receipt: Receipt) -> Self:
        assert isinstance(receipt.file, ContractsFile)
        return cls(**_common(receipt, receipt.file), contracts=list(receipt.file.contracts))


class UndoReceipt(Reply):
    upload_id: str
    file: str
    events: list[Cause]
    restored: list[str]
    """The tickets, grades, bids or contracts that are put back as they were."""
    changed_since: list[str]
    """Those that have been changed again since the upload, and are left as they are."""
