"""The service's settings, read from `WHEATBLEND_…` environment variables."""

from decimal import Decimal
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, FilePath, SecretStr, field_validator, model_validator

from wheatblend.settings.environment import PREFIX, EnvironmentSettings
from wheatblend_schemas.errors import quote
from wheatblend_schemas.events.envelope import Topic


class Settings(EnvironmentSettings):
    """Each is described in docs/settings.md."""

    kafka_brokers: str | None = Field(default=None, repr=False)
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
    redis_sentinel_password: SecretStr | None = None
    redis_ca_file: FilePath | None = None
    journal_url: SecretStr | None = None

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
            PREFIX + name.upper(): value.get_secret_value() if isinstance(value, SecretStr) else str(value)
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
            raise ValueError(f"takes no user or password; set {PREFIX}KAFKA_USERNAME and _PASSWORD")
        addresses = [address.strip() for address in brokers.split(",")]
        for address in addresses:
            host, _, port = address.rpartition(":")
            if not host or "/" in host or not port.isdecimal() or not 0 < int(port) < 2**16:
                raise ValueError(f"should be host:port, or several with commas between, not {quote(address)}")
        return ",".join(addresses)

    @field_validator("redis_url")
    @classmethod
    def _is_a_redis_url(cls, url: SecretStr | None) -> SecretStr | None:
        schemes = ("redis://", "rediss://", "unix://", "redis+sentinel://", "rediss+sentinel://")
        if url and not url.get_secret_value().startswith(schemes):
            raise ValueError("should start with redis://, rediss://, unix:// or redis+sentinel://")
        return url

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        sasl = (self.kafka_sasl_mechanism, self.kafka_username, self.kafka_password)
        if any(sasl) and not all(sasl):
            raise ValueError(f"set {PREFIX}KAFKA_SASL_MECHANISM, _USERNAME and _PASSWORD together")
        if (self.kafka_ca_file or self.kafka_cert_file or self.kafka_key_file) and not self.kafka_tls:
            raise ValueError(f"a certificate for Kafka is set, but {PREFIX}KAFKA_TLS is not true")
        url = self.redis_url.get_secret_value() if self.redis_url else ""
        if self.redis_ca_file and not url.startswith("rediss"):
            raise ValueError(f"{PREFIX}REDIS_CA_FILE is set, but {PREFIX}REDIS_URL is not rediss://")
        return self


def read_settings() -> Settings:
    return Settings.read()
