"""Changing some of a grower's loads or contracts without a file."""

from fastapi import HTTPException
from pydantic import Field

from wheatblend.planning.grower import GrowerFacts
from wheatblend.uploading.drafts import UNSOLD
from wheatblend.web.api.commits import SOURCE
from wheatblend.web.api.editing import EDIT, check_grades, known_market, send_edit
from wheatblend.web.api.models import Question
from wheatblend.web.backend import Shared
from wheatblend.web.guard import Caller, OwnAccount, guarded, may_commit, require_sending_loads
from wheatblend_schemas.errors import quote
from wheatblend_schemas.events.envelope import Cause
from wheatblend_schemas.events.growers import GrowerConfigured, LoadsRemoved
from wheatblend_schemas.events.outlets import ContractsChanged
from wheatblend_schemas.outlets import MAX_OUTLETS, Contract
from wheatblend_schemas.values import MAX_LOADS, Name

router = guarded("growers")


class SomeLoads(Question):
    load_ids: list[Name] = Field(min_length=1, max_length=MAX_LOADS)


class HoldingBack(SomeLoads):
    held: bool = True
    """False lets them be blended again."""


class ContractEdit(Question):
    contracts: list[Contract] = Field(default=[], max_length=MAX_OUTLETS)
    """A known `contract_id` is replaced."""
    cancelled: list[Name] = Field(default=[], max_length=MAX_OUTLETS)


@router.post("/loads/hold", **EDIT)
async def hold_back_loads(account: OwnAccount, loads: HoldingBack, access: Caller, backend: Shared) -> Cause:
    """Keep some loads out of lots, or free them. Other loads that are held back stay so."""
    if not may_commit(access):
        raise HTTPException(403, "a link cannot hold back loads; that needs a token")
    grower = await (await backend.store()).grower(account)
    _require_loads(grower, loads)
    before = set(grower.settings.held_back or ())
    after = before.union(loads.load_ids) if loads.held else before.difference(loads.load_ids)
    return await send_edit(backend, GrowerConfigured, **account._asdict(), held_back=sorted(after))


@router.post("/loads/remove", **EDIT)
async def remove_loads(account: OwnAccount, loads: SomeLoads, access: Caller, backend: Shared) -> Cause:
    """Take loads out, though they are not sold. An export that lists them brings them back."""
    require_sending_loads(access, backend.web)
    _require_loads(await (await backend.store()).grower(account), loads)
    return await send_edit(backend, LoadsRemoved, source=SOURCE + UNSOLD, **account._asdict(), **dict(loads))


@router.post("/contracts/edit", **EDIT)
async def edit_contracts(account: OwnAccount, edit: ContractEdit, access: Caller, backend: Shared) -> Cause:
    """Add, replace or cancel forward contracts."""
    if not may_commit(access):
        raise HTTPException(403, "a link cannot change contracts; that needs a token")
    grades = (grade for contract in edit.contracts for grade, _, _ in contract.quotes())
    check_grades(await known_market(account.market, backend), grades)
    return await send_edit(backend, ContractsChanged, **account._asdict(), **dict(edit))


def _require_loads(grower: GrowerFacts, loads: SomeLoads) -> None:
    if unknown := sorted(set(loads.load_ids) - {load.load_id for load in grower.loads}):
        raise HTTPException(404, f"the grower has no load {quote(unknown[0])}")
