"""Tokens: what their bearer may open and until when, signed with the server's secret.

A token is `{role}1.{signature}.{scope}.{expiry}`. It is not a JWT because a link has to fit in an SMS.
It ends in a hex digit because a phone drops a closing `-` or `_` from a link.
"""

import hmac
import re
from base64 import urlsafe_b64decode, urlsafe_b64encode
from datetime import UTC, datetime
from typing import Literal

from pydantic import SecretStr

from wheatblend.settings.web import WebSettings
from wheatblend_schemas.events.envelope import Account
from wheatblend_schemas.values import Record

Role = Literal["operator", "grower", "link"]

_ROLES: dict[str, Role] = {"o": "operator", "g": "grower", "l": "link"}
_TOKEN = re.compile(r"([ogl])1\.[\w-]{22}\.([\w-]{0,2200})\.([0-9a-f]{1,9})", re.ASCII)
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


def issue(access: Access, secret: SecretStr) -> str:
    assert access.expires, "every token expires"
    scope = Account(access.grower, access.market).key if access.grower and access.market else ""
    return _signed(access.role[0], _packed(scope.encode()), f"{int(access.expires.timestamp()):x}", secret)


def verify(token: str, settings: WebSettings, now: datetime) -> Access:
    found = _TOKEN.fullmatch(token)
    if not found:
        raise BadToken("this is not a whole token or link; check that all of it was copied")
    letter, scope, expiry = found.groups()
    secrets = filter(None, (settings.http_secret, settings.http_old_secret))
    if not any(hmac.compare_digest(token, _signed(letter, scope, expiry, secret)) for secret in secrets):
        raise BadToken("this token or link was not issued by this server, or has been withdrawn")
    expires = datetime.fromtimestamp(int(expiry, 16), UTC)
    if now >= expires:
        kind = "link" if _ROLES[letter] == "link" else "token"
        raise BadToken(f"this {kind} expired on {expires:%Y-%m-%d at %H:%M} UTC; ask for a new one")
    grower, market = Account.from_key(urlsafe_b64decode(scope + "==").decode())
    return Access(role=_ROLES[letter], grower=grower or None, market=market or None, expires=expires)


def _signed(letter: str, scope: str, expiry: str, secret: SecretStr) -> str:
    key = secret.get_secret_value().encode(errors="surrogateescape")
    signature = hmac.digest(key, f"{letter}1.{scope}.{expiry}".encode(), "sha256")[:_SIGNATURE_BYTES]
    return f"{letter}1.{_packed(signature)}.{scope}.{expiry}"


def _packed(data: bytes) -> str:
    return urlsafe_b64encode(data).decode().rstrip("=")
