"""Revoking a token, or a grower's links."""

from datetime import UTC, datetime

from pydantic import Field

from wheatblend.access.tokens import revocations_for
from wheatblend.web.api.models import BODY_REFUSALS, Question
from wheatblend.web.backend import Shared
from wheatblend.web.guard import OPERATORS_ONLY, guarded
from wheatblend_schemas.values import Name

router = guarded("access")


class Revocation(Question):
    """Give `token` or `grower`."""

    token: str | None = Field(default=None, max_length=4000)
    """One token, or one whole link."""
    grower: Name | None = None
    """All the links that this grower has been given so far."""
    market: Name | None = None
    """With `grower`: only those for this market."""
    tokens_too: bool = False
    """With `grower`: their tokens as well as their links."""


@router.post("/revocations", status_code=204, dependencies=OPERATORS_ONLY, responses=BODY_REFUSALS)
async def revoke(body: Revocation, backend: Shared) -> None:
    """It holds at once, on every host, and cannot be undone. Tokens and links issued afterwards work."""
    await backend.registry.put("revoked", revocations_for(backend.web, datetime.now(UTC), **dict(body)))
