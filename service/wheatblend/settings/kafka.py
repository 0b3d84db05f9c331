"""How to connect to Kafka. These are part of the service's settings."""

from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, FilePath, SecretStr, field_validator, model_validator

from wheatblend.settings.environment import PREFIX, EnvironmentSettings
from wheatblend.settings.web import is_loopback
from wheatblend_schemas.errors import quote

_EXTENSION = r"[A-Za-z]+=[!-+\--~]+"


class KafkaSettings(EnvironmentSettings):
    """Each is described in docs/settings.md."""

    kafka_brokers: str | None = Field(default=None, repr=False)
    kafka_tls: bool = False
    kafka_ca_file: FilePath | None = None
    kafka_cert_file: FilePath | None = None
    kafka_key_file: FilePath | None = None

    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] | None = None
    kafka_username: str | None = None
    kafka_password: SecretStr | None = None
    kafka_oauth_url: str | None = Field(default=None, repr=False)
    kafka_oauth_scope: str | None = None
    kafka_oauth_file: FilePath | None = None
    kafka_oauth_extensions: str | None = Field(default=None, pattern=rf"^{_EXTENSION}(,{_EXTENSION})*$")

    kafka_fetch_wait_ms: int | None = Field(default=None, ge=1, le=5000)
    kafka_compression: Literal["gzip", "lz4", "snappy", "zstd", "none"] = "gzip"
    kafka_max_record_bytes: int = Field(default=8 * 2**20, ge=10**6, le=2**27)
    """The default has room for the plan of a grower with the most loads allowed."""

    @field_validator("kafka_brokers")
    @classmethod
    def _lists_hosts_and_ports(cls, brokers: str | None) -> str | None:
        if brokers is None:
            return None
        if "@" in brokers:
            raise ValueError(f"takes no user or password; set {PREFIX}KAFKA_USERNAME and _PASSWORD")
        addresses = [address.strip() for address in brokers.split(",")]
        for address in addresses:
            host, _, port = address.rpartition(":")
            if not host or "/" in host or not port.isdecimal() or not 0 < int(port) < 2**16:
                raise ValueError(f"should be host:port, or several with commas between, not {quote(address)}")
        return ",".join(addresses)

    @field_validator("kafka_oauth_url")
    @classmethod
    def _protects_the_client_secret(cls, url: str | None) -> str | None:
        if url is None:
            return None
        parts = urlsplit(url)
        schemes = ("https", "http") if is_loopback(parts.hostname or "") else ("https",)
        if parts.scheme not in schemes or not parts.hostname or "@" in parts.netloc:
            raise ValueError("should be an address that starts with https://, with no user or password")
        return url

    @model_validator(mode="after")
    def _can_sign_in(self) -> Self:
        login = (self.kafka_username, self.kafka_password)
        oauth = (self.kafka_oauth_url, self.kafka_oauth_file, self.kafka_oauth_scope)
        if self.kafka_sasl_mechanism == "OAUTHBEARER":
            by_url = self.kafka_oauth_url and all(login) and not self.kafka_oauth_file
            by_file = self.kafka_oauth_file and not self.kafka_oauth_url
            if not (by_url or by_file):
                raise ValueError(
                    f"OAUTHBEARER needs either {PREFIX}KAFKA_OAUTH_FILE, or {PREFIX}KAFKA_OAUTH_URL with "
                    f"the client's id and secret in {PREFIX}KAFKA_USERNAME and _PASSWORD"
                )
        elif any(oauth) or self.kafka_oauth_extensions:
            raise ValueError(f"OAuth is set up, but {PREFIX}KAFKA_SASL_MECHANISM is not OAUTHBEARER")
        elif any(sasl := (self.kafka_sasl_mechanism, *login)) and not all(sasl):
            raise ValueError(f"set {PREFIX}KAFKA_SASL_MECHANISM, _USERNAME and _PASSWORD together")
        if (self.kafka_ca_file or self.kafka_cert_file or self.kafka_key_file) and not self.kafka_tls:
            raise ValueError(f"a certificate for Kafka is set, but {PREFIX}KAFKA_TLS is not true")
        return self
