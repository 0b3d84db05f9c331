"""The service's settings, read from `WHEATBLEND_…` environment variables."""

from decimal import Decimal
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, FilePath, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.events.envelope import Topic

_PREFIX = "WHEATBLEND_"


class Settings(BaseSettings):
    """Each is described in docs/settings.md."""

    model_config = SettingsConfigDict(
        env_prefix=_PREFIX, env_ignore_empty=True, extra="ignore", frozen=True, hide_input_in_errors=True
    )

    kafka_brokers: str | None = None
    kafka_tls: bool = False
    kafka_ca_file: FilePath | None = None
    kafka_cert_file: FilePath | None = None
    kafka_key_file: FilePath | None = None
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = None
    kafka_username: str | None = None
    kafka_password: SecretStr | None = None
    kafka_fetch_wait_ms: int | None = Field(default=None, ge=1, le=5000)

    redis_url: SecretStr | None = None
    redis_password: SecretStr | None = None
    redis_ca_file: FilePath | None = None

    topic_prefix: str = Field(default="wheatblend", pattern=r"^[A-Za-z0-9._-]{1,200}$")
    create_topics: bool = True
    partitions: int = Field(default=12, ge=1, le=10_000)
    replication_factor: int | None = Field(default=None, ge=1, le=100)
    retention_days: int = Field(default=400, ge=1, le=100_000)

    http_port: int = Field(default=8000, ge=0, le=65535)
    probe_port: int | None = Field(default=None, ge=1, le=65535)
    probe_host: str = "0.0.0.0"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    runtime_dir: Path | None = None

    min_gain: Decimal = Field(default=Decimal(1), ge=0, le=10**9)
    quick_seconds: float = Field(default=0.15, gt=0, le=10)
    refine_seconds: float = Field(default=2.0, ge=0, le=600)

    session_timeout_seconds: float = Field(default=10.0, ge=1, le=300)
    stall_seconds: float = Field(default=60.0, ge=1, le=3600)
    connect_seconds: float = Field(default=10.0, gt=0, le=3600)

    def topic(self, topic: Topic) -> str:
        return f"{self.topic_prefix}.{topic}"

    @property
    def group(self) -> str:
        """The workers' consumer group."""
        return f"{self.topic_prefix}.workers"

    def environment(self) -> dict[str, str]:
        """The variables that give another process these settings."""
        return {
            _PREFIX + name.upper(): value.get_secret_value() if isinstance(value, SecretStr) else str(value)
            for name, value in self
            if value is not None
        }

    @field_validator("log_level", mode="before")
    @classmethod
    def _in_any_case(cls, level: str) -> str:
        return level.lower()

    @field_validator("kafka_brokers")
    @classmethod
    def _lists_hosts_and_ports(cls, brokers: str | None) -> str | None:
        if brokers is None:
            return None
        if "@" in brokers:
            raise ValueError(f"takes no user or password; set {_PREFIX}KAFKA_USERNAME and _PASSWORD")
        addresses = [address.strip() for address in brokers.split(",")]
        for address in addresses:
            host, _, port = address.rpartition(":")
            if not host or "/" in host or not port.isdecimal() or not 0 < int(port) < 2**16:
                raise ValueError(f"should be host:port, or several with commas between, not {quote(address)}")
        return ",".join(addresses)

    @field_validator("redis_url")
    @classmethod
    def _is_a_redis_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("redis://", "rediss://", "unix://")):
            raise ValueError("should start with redis://, rediss:// or unix://")
        return url

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        sasl = (self.kafka_sasl_mechanism, self.kafka_username, self.kafka_password)
        if any(sasl) and not all(sasl):
            raise ValueError(f"set {_PREFIX}KAFKA_SASL_MECHANISM, _USERNAME and _PASSWORD together")
        if (self.kafka_ca_file or self.kafka_cert_file or self.kafka_key_file) and not self.kafka_tls:
            raise ValueError(f"a certificate for Kafka is set, but {_PREFIX}KAFKA_TLS is not true")
        url = self.redis_url.get_secret_value() if self.redis_url else ""
        if self.redis_ca_file and not url.startswith("rediss://"):
            raise ValueError(f"{_PREFIX}REDIS_CA_FILE is set, but {_PREFIX}REDIS_URL is not rediss://")
        return self


def read_settings() -> Settings:
    """The environment's settings, or an InputError that names each bad variable and shows no secret."""
    try:
        return Settings()
    except ValidationError as error:
        problems = []
        for fault in error.errors():
            name = str(fault["loc"][0]) if fault["loc"] else ""
            cause = fault["msg"].removeprefix("Value error, ")
            if name and fault["type"] != "value_error":
                cause += f" (got {quote(fault['input'])})"
            problems.append(f"{_PREFIX}{name.upper()}: {cause}" if name else cause)
        raise InputError(*problems) from None
