"""The service's settings, read from `WHEATBLEND_…` environment variables."""

from decimal import Decimal
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, FilePath, SecretStr, field_validator, model_validator

from wheatblend.settings.environment import PREFIX
from wheatblend.settings.kafka import KafkaSettings
from wheatblend_schemas.events.envelope import Topic


class Settings(KafkaSettings):
    """Each is described in docs/settings.md."""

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
    plan_retention_days: int = Field(default=3, ge=1, le=100_000)
    checkpoint_seconds: float = Field(default=20.0, ge=0.1, le=86_400)

    http_port: int = Field(default=8000, ge=0, le=65535)
    probe_port: int | None = Field(default=None, ge=1, le=65535)
    probe_host: str = "0.0.0.0"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    runtime_dir: Path | None = None

    min_gain: Decimal = Field(default=Decimal(1), ge=0, le=10**9)
    quick_seconds: float = Field(default=0.15, gt=0, le=10)
    refine_seconds: float = Field(default=2.0, ge=0, le=600)
    cache_megabytes: float = Field(default=470, ge=0, le=10**6)
    lp: Literal["builtin", "glop"] = "builtin"

    session_timeout_seconds: float = Field(default=10.0, ge=1, le=300)
    stall_seconds: float = Field(default=60.0, ge=1, le=3600)
    connect_seconds: float = Field(default=10.0, gt=0, le=3600)

    def topic(self, topic: Topic) -> str:
        return f"{self.topic_prefix}.{topic}"

    @property
    def group(self) -> str:
        """The workers' consumer group."""
        return f"{self.topic_prefix}.workers"

    @property
    def alerts_group(self) -> str:
        return f"{self.topic_prefix}.alerts"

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

    @field_validator("redis_url")
    @classmethod
    def _is_a_redis_url(cls, url: SecretStr | None) -> SecretStr | None:
        schemes = ("redis://", "rediss://", "unix://", "redis+sentinel://", "rediss+sentinel://")
        if url and not url.get_secret_value().startswith(schemes):
            raise ValueError("should start with redis://, rediss://, unix:// or redis+sentinel://")
        return url

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        url = self.redis_url.get_secret_value() if self.redis_url else ""
        if self.redis_ca_file and not url.startswith("rediss"):
            raise ValueError(f"{PREFIX}REDIS_CA_FILE is set, but {PREFIX}REDIS_URL is not rediss://")
        return self


def read_settings() -> Settings:
    return Settings.read()
