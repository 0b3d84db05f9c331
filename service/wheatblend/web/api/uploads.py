"""Uploading a file, and undoing that. Both work as `wheatblend send` and `wheatblend undo` do."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Query, Request
from pydantic import StringConstraints

from wheatblend.access.tokens import Access
from wheatblend.uploading.choices import Choices, Kind
from wheatblend.uploading.uploader import NothingToUndo, Receipt, Uploader
from wheatblend.web.api.commits import SOURCE
from wheatblend.web.api.models import WRITE_REFUSALS
from wheatblend.web.api.receipts import (
    BidsReceipt,
    ContractsReceipt,
    GrowersReceipt,
    LoadsReceipt,
    PricesReceipt,
    UndoReceipt,
)
from wheatblend.web.backend import Backend, Shared
from wheatblend.web.guard import (
    OPERATORS_ONLY,
    Caller,
    MarketName,
    OwnAccount,
    guarded,
    require_sending_loads,
)
from wheatblend.web.limits import read_body
from wheatblend.web.refusals import documented
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.source import MAX_FILE_BYTES, Source
from wheatblend_schemas.values import MAX_ATTRIBUTES, Name

router = guarded("uploads")

FILE_BODY = {
    "required": True,
    "description": "The file itself: CSV, TSV or Excel.",
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
}
UPLOAD: dict[str, Any] = {
    "status_code": 202,
    "openapi_extra": {"requestBody": FILE_BODY},
    "responses": WRITE_REFUSALS
    | documented(
        {409: "The market is retired, or the file needs `confirm`.", 429: "Too many uploads at once."}
    ),
}
_UNDO_REFUSALS = documented({404: "There is no such upload.", 409: "The market is retired."})

FileName = Annotated[Name, Query(description="What messages call the file.")]
Sheet = Annotated[Name | None, Query(description="The sheet to read, in a workbook where several would do.")]
Site = Annotated[Name | None, Query(description="The site or port zone to take from a file with several.")]
FileGrower = Annotated[
    Name | None, Query(description="The grower to take from a file with several, if not `grower`.")
]
Confirm = Annotated[bool, Query(description="Send loads that seem to be an old export, or another grower's.")]
UploadId = Annotated[Name | None, Query(description="From the receipt. The default is the latest.")]


async def _columns(
    column: Annotated[
        tuple[Annotated[str, StringConstraints(pattern="^[^=]+=", max_length=400)], ...],
        Query(max_length=MAX_ATTRIBUTES, description="`NAME=HEADING`, for a heading that is not recognised."),
    ] = (),
) -> dict[str, str]:
    return {name.strip(): heading.strip() for name, _, heading in (pair.partition("=") for pair in column)}


Columns = Annotated[dict[str, str], Depends(_columns)]


@dataclass
class _Upload:
    """What every upload is given."""

    request: Request
    access: Caller
    backend: Shared
    columns: Columns
    name: FileName = "upload"
    sheet: Sheet = None
    season: Annotated[Name | None, Query(description="The season to take from a file with several.")] = None
    dry_run: Annotated[bool, Query(description="Give the receipt, and send nothing.")] = False
    replace: Annotated[bool, Query(description="Remove what the service has and the file lacks.")] = False

    async def of(self, kind: Kind, **choices: Any) -> list[Receipt]:
        chosen = Choices(
            columns=self.columns, season=self.season, dry_run=self.dry_run, replace=self.replace, **choices
        )
        with self.backend.uploads.taken(self.access):
            source = await source_of(self.request, self.name, self.sheet)
            return await _uploader(self.backend).upload(kind, source, chosen)


Upload = Annotated[_Upload, Depends()]


@router.post("/loads", **UPLOAD)
async def upload_loads(
    account: OwnAccount, upload: Upload, confirm: Confirm = False, file_grower: FileGrower = None
) -> LoadsReceipt:
    """Bring a grower's loads level with a ticket export. If any row is wrong, nothing is sent."""
    require_sending_loads(upload.access, upload.backend.web)
    (receipt,) = await upload.of(Kind.LOADS, **account._asdict(), confirm=confirm, file_grower=file_grower)
    return LoadsReceipt.of(receipt)


@router.post("/market/loads", dependencies=OPERATORS_ONLY, **UPLOAD)
async def upload_all_growers_loads(
    market: MarketName, upload: Upload, confirm: Confirm = False
) -> GrowersReceipt:
    """Take one export of many growers. Each grower's id is the number or name that the file gives."""
    receipts = await upload.of(Kind.LOADS, market=market, all_growers=True, confirm=confirm)
    return GrowersReceipt(growers={each.grower: LoadsReceipt.of(each) for each in receipts})


@router.post("/prices", dependencies=OPERATORS_ONLY, **UPLOAD)
async def upload_prices(market: MarketName, upload: Upload, site: Site = None) -> PricesReceipt:
    """Set the bids in a price list. A blank price withdraws a bid; grades not listed keep theirs."""
    (receipt,) = await upload.of(Kind.PRICES, market=market, site=site)
    return PricesReceipt.of(receipt)


@router.post("/bids", dependencies=OPERATORS_ONLY, **UPLOAD)
async def upload_bids(market: MarketName, upload: Upload, site: Site = None) -> BidsReceipt:
    """Add or replace buyers' bids, and withdraw those that the file shows as closed."""
    (receipt,) = await upload.of(Kind.BIDS, market=market, site=site)
    return BidsReceipt.of(receipt)


@router.post("/contracts", **UPLOAD)
async def upload_contracts(
    account: OwnAccount, upload: Upload, site: Site = None, file_grower: FileGrower = None
) -> ContractsReceipt:
    """Add or replace a grower's forward contracts, and cancel those that the file shows as closed."""
    _require_a_token(upload.access)
    (receipt,) = await upload.of(Kind.CONTRACTS, **account._asdict(), site=site, file_grower=file_grower)
    return ContractsReceipt.of(receipt)


@router.post("/undo", status_code=202, responses=_UNDO_REFUSALS)
async def undo_upload(
    account: OwnAccount, access: Caller, backend: Shared, upload_id: UploadId = None
) -> UndoReceipt:
    """Put back what a grower's file changed. It is open to whoever may upload such a file."""
    return await _undo(account, access, backend, upload_id)


@router.post("/market/undo", status_code=202, dependencies=OPERATORS_ONLY, responses=_UNDO_REFUSALS)
async def undo_market_upload(
    market: MarketName, access: Caller, backend: Shared, upload_id: UploadId = None
) -> UndoReceipt:
    """Put back what a price list, a standard, a file of bids or an export of many growers changed."""
    return await _undo(Account("", market), access, backend, upload_id)


async def _undo(scope: Account, access: Access, backend: Backend, upload_id: str | None) -> UndoReceipt:
    uploader = _uploader(backend)
    with backend.uploads.taken(access):
        try:
            record = await uploader.find(scope, upload_id)
        except NothingToUndo as error:
            raise HTTPException(404, str(error)) from None
        if record.kind == Kind.LOADS:
            require_sending_loads(access, backend.web)
        else:
            _require_a_token(access)
        return UndoReceipt(**vars(await uploader.undo(scope, record)))


def _require_a_token(access: Access) -> None:
    if access.role == "link":
        raise HTTPException(403, "a link cannot change contracts; that needs a token")


def _uploader(backend: Backend) -> Uploader:
    return Uploader(backend.redis, backend.topic_prefix, backend.send, SOURCE)


async def source_of(request: Request, name: str, sheet: str | None) -> Source:
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise HTTPException(415, "send the file itself as the body, not a form: curl --data-binary @FILE")
    if not (data := await read_body(request, MAX_FILE_BYTES)):
        raise InputError(f"{name}: the file is empty")
    return Source(name, data, sheet)
