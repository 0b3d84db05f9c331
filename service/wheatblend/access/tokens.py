"""Tokens: what their bearer may open and until when, signed with the server's secret.

A token is `{role}2.{signature}.{scope}.{expiry}.{time of issue}`; format 1 has no time of issue.
It is not a JWT because a link has to fit in an SMS.
It ends in a hex digit because a phone drops a closing `-` or `_` from a link.
"""

import hmac
import re
from base64 import urlsafe_b64decode, urlsafe_b64encode
from datetime import UTC, datetime
from typing import Literal

from pydantic import SecretStr

from wheatblend.access import revocations
from wheatblend.settings.web import WebSettings
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.values import Record

Role = Literal["operator", "grower", "link"]

_ROLES: dict[str, Role] = {"o": "operator", "g": "grower", "l": "link"}
_TOKEN = re.compile(
    r"(?P<head>[ogl][12])\.[\w-]{22}\."
    r"(?P<claims>(?P<scope>[\w-]{0,2200})\.(?P<expiry>[0-9a-f]{1,9})(\.(?P<issued>[0-9a-f]{1,11}))?)",
    re.ASCII,
)
_SIGNATURE_BYTES = 16


class BadToken(Exception):
    """A token that opens nothing. The message says why, and never holds the token."""


class Access(Record):
    """What a credential opens."""

    role: Role
    grower: str | None = None
    market: str | None = None
    expires: datetime | None = None
    """Null when the server has no secret, and so asks for no token."""

    def opens(self, account: Account) -> bool:
        return self.role == "operator" or (self.grower, self.market) == account


def issue(access: Access, secret: SecretStr, now: datetime | None = None) -> str:
    assert access.expires, "every token expires"
    scope = Account(access.grower, access.market).key if access.grower and access.market else ""
    expiry, issued_ms = int(access.expires.timestamp()), int((now or datetime.now(UTC)).timestamp() * 1000)
    return _signed(f"{access.role[0]}2", f"{_packed(scope.encode())}.{expiry:x}.{issued_ms:x}", secret)


def verify(
    token: str, settings: WebSettings, now: datetime, revoked: revocations.Revoked | None = None
) -> Access:
    found = _TOKEN.fullmatch(token)
    if not found:
        raise BadToken("this is not a whole token or link; check that all of it was copied")
    head, claims = found["head"], found["claims"]
    secrets = filter(None, (settings.http_secret, settings.http_old_secret))
    if not any(hmac.compare_digest(token, _signed(head, claims, secret)) for secret in secrets):
        raise BadToken("this token or link was not issued by this server, or has been withdrawn")
    role, expires = _ROLES[head[0]], datetime.fromtimestamp(int(found["expiry"], 16), UTC)
    kind = "link" if role == "link" else "token"
    if now >= expires:
        raise BadToken(f"this {kind} expired on {expires:%Y-%m-%d at %H:%M} UTC; ask for a new one")
    grower, market = Account.from_key(urlsafe_b64decode(found["scope"] + "==").decode())
    issued = datetime.fromtimestamp(int(found["issued"] or "0", 16) / 1000, UTC)
    if revoked and revocations.is_revoked(revoked, token, role, grower, market, issued):
        raise BadToken(f"this {kind} has been revoked; ask for a new one")
    return Access(role=role, grower=grower or None, market=market or None, expires=expires)


def revocations_for(
    settings: WebSettings,
    now: datetime,
    token: str | None = None,
    grower: str | None = None,
    market: str | None = None,
    tokens_too: bool = False,
) -> dict[str, str]:
    """The records that revoke one token or link, or a grower's links. A mistyped token is an error."""
    if grower and not token:
        return revocations.of_grower(grower, market, now, tokens_too=tokens_too)
    if not token or grower or market or tokens_too:
        raise InputError("give either a token or a grower; a market and tokens_too go only with a grower")
    if not settings.http_secret:
        raise InputError(
            "set WHEATBLEND_HTTP_SECRET to the server's secret, so that the token can be checked"
        )
    token = token.strip().rpartition("#")[2]
    try:
        verify(token, settings, datetime.fromtimestamp(0, UTC))
    except BadToken as refusal:
        raise InputError(str(refusal)) from None
    return revocations.of_token(token, now)


def _signed(head: str, claims: str, secret: SecretStr) -> str:
    key = secret.get_secret_value().encode(errors="surrogateescape")
    signature = hmac.digest(key, f"{head}.{claims}".encode(), "sha256")[:_SIGNATURE_BYTES]
    return f"{head}.{_packed(signature)}.{claims}"


def _packed(data: bytes) -> str:
    return urlsafe_b64encode(data).decode().rstrip("=")
