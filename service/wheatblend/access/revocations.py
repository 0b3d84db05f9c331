"""Withdrawing one token, or all that a grower has been given so far."""

from collections.abc import Mapping
from datetime import datetime
from hashlib import sha256

from wheatblend_schemas.events.envelope import escape

Revoked = Mapping[str, str | None]
"""By the name of a token or of a group of them, the time up to which they were issued."""


def of_token(token: str, now: datetime) -> dict[str, str]:
    """The name is a hash, so the record of a revocation is no credential."""
    return {_token_name(token): now.isoformat()}


def of_grower(grower: str, market: str | None, now: datetime, *, tokens_too: bool = False) -> dict[str, str]:
    """Their links in one market or in all. Any that is issued after `now` works."""
    roles = ("link", "grower") if tokens_too else ("link",)
    return {_group_name(role, grower, market): now.isoformat() for role in roles}


def is_revoked(revoked: Revoked, token: str, role: str, grower: str, market: str, issued: datetime) -> bool:
    if _token_name(token) in revoked:
        return True
    times = (revoked.get(_group_name(role, grower, each)) for each in (market, None))
    return any(time and issued <= datetime.fromisoformat(time) for time in times)


def _token_name(token: str) -> str:
    return sha256(token.encode()).hexdigest()


def _group_name(role: str, grower: str, market: str | None) -> str:
    return f"{role}/{escape(grower)}/{escape(market or '')}"
