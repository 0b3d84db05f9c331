"""The HTTP server's settings, read from `WHEATBLEND_…` environment variables."""

from ipaddress import ip_address
from typing import Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator

from wheatblend.settings.environment import PREFIX, EnvironmentSettings
from wheatblend_schemas.errors import quote

_SHORTEST_SECRET = 32


def is_loopback(host: str) -> bool:
    """Whether a host can only be this machine, judged without asking DNS."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class WebSettings(EnvironmentSettings):
    """Each is described in docs/http.md."""

    http_secret: SecretStr | None = None
    http_old_secret: SecretStr | None = None
    http_host: str | None = None
    public_url: str | None = Field(default=None, repr=False)
    link_days: float = Field(default=7, gt=0, le=366)
    growers_send_loads: bool = True
    max_what_ifs: int = Field(default=2, ge=1, le=64)
    max_streams: int = Field(default=500, ge=1, le=100_000)

    @property
    def listen_host(self) -> str:
        return self.http_host or ("0.0.0.0" if self.http_secret else "127.0.0.1")

    @field_validator("http_secret", "http_old_secret")
    @classmethod
    def _is_long_enough(cls, secret: SecretStr | None) -> SecretStr | None:
        if secret and len(secret) < _SHORTEST_SECRET:
            raise ValueError(f"needs {_SHORTEST_SECRET} characters or more; `openssl rand -hex 32` makes one")
        return secret

    @field_validator("public_url")
    @classmethod
    def _is_an_address(cls, url: str | None) -> str | None:
        if url is None:
            return None
        parts = urlsplit(url)
        plain = url.isascii() and url.isprintable() and not set(url) & set(" @?#")
        if parts.scheme not in ("http", "https") or not parts.hostname or not plain:
            raise ValueError("should be an address such as https://blend.example.com, with no user or query")
        return url.rstrip("/")

    @model_validator(mode="after")
    def _is_private_without_a_secret(self) -> Self:
        if self.http_secret:
            return self
        if self.http_old_secret:
            raise ValueError(f"{PREFIX}HTTP_OLD_SECRET is set, but {PREFIX}HTTP_SECRET is not")
        if not is_loopback(self.listen_host):
            raise ValueError(
                f"{PREFIX}HTTP_HOST is {quote(self.http_host)}, which other machines can reach; "
                f"set {PREFIX}HTTP_SECRET too"
            )
        return self


def read_web_settings() -> WebSettings:
    return WebSettings.read()
