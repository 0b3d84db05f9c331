"""Telling a client what its token opens."""

from wheatblend.access.tokens import Access
from wheatblend.web.guard import Caller, guarded

router = guarded("access")


@router.get("/access")
async def get_access(access: Caller) -> Access:
    """The caller's role, the grower and market that it opens, and when it expires."""
    return access
