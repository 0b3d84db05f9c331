"""Access tokens for SASL OAUTHBEARER: from a file that something else renews, or by client credentials."""

import math
import ssl
import time
from base64 import b64encode
from http import HTTPStatus
from urllib.parse import quote_plus

from aiokafka.abc import AbstractTokenProvider
from pydantic import BaseModel, Field, ValidationError

from wheatblend.errors import Misconfigured, Unavailable
from wheatblend.kafka.tls import trust_authority
from wheatblend.settings.kafka import KafkaSettings

_TIMEOUT_SECONDS = 5
_SHARE_OF_LIFE = 0.8
"""A token is renewed after this much of its life, so that no connection begins with one about to expire."""


class _Grant(BaseModel):
    access_token: str = Field(min_length=1)
    expires_in: float = 60


class TokenProvider(AbstractTokenProvider):  # type: ignore[misc]
    """Asked at each new connection, from any thread's event loop, so it keeps no session or lock."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
        self._token, self._renew_at = "", -math.inf

    async def token(self) -> str:
        if file := self._settings.kafka_oauth_file:
            return file.read_text("utf-8").strip()
        if (now := time.monotonic()) >= self._renew_at:
            grant = await self._request()
            self._token, self._renew_at = grant.access_token, now + _SHARE_OF_LIFE * grant.expires_in
        return self._token

    def extensions(self) -> dict[str, str]:
        pairs = self._settings.kafka_oauth_extensions
        return dict(pair.split("=", 1) for pair in pairs.split(",")) if pairs else {}

    async def _request(self) -> _Grant:
        """The client credentials grant of RFC 6749, section 4.4."""
        import aiohttp  # Slow to import, and most commands have no use for it.

        settings = self._settings
        assert settings.kafka_oauth_url and settings.kafka_username and settings.kafka_password
        login = map(quote_plus, (settings.kafka_username, settings.kafka_password.get_secret_value()))
        headers = {"authorization": "Basic " + b64encode(":".join(login).encode()).decode()}
        form = {"grant_type": "client_credentials"}
        if settings.kafka_oauth_scope:
            form["scope"] = settings.kafka_oauth_scope
        trusted = ssl.create_default_context()
        if settings.kafka_ca_file:
            trust_authority(trusted, settings.kafka_ca_file)
        timeout = aiohttp.ClientTimeout(total=_TIMEOUT_SECONDS)
        try:
            async with (
                aiohttp.ClientSession(timeout=timeout, headers=headers) as session,
                session.post(
                    settings.kafka_oauth_url, data=form, ssl=trusted, allow_redirects=False
                ) as answer,
            ):
                status, body = answer.status, await answer.read()
        except (aiohttp.ClientError, TimeoutError) as error:
            raise Unavailable(f"the OAuth server cannot be reached: {str(error) or 'no answer'}") from None
        if status >= HTTPStatus.INTERNAL_SERVER_ERROR or status == HTTPStatus.TOO_MANY_REQUESTS:
            raise Unavailable(f"the OAuth server answered {status}")
        try:
            return _Grant.model_validate_json(body)
        except ValidationError:
            raise Misconfigured(
                f"the OAuth server answered {status}, with no token; "
                "check WHEATBLEND_KAFKA_OAUTH_URL, _OAUTH_SCOPE, _USERNAME and _PASSWORD"
            ) from None
