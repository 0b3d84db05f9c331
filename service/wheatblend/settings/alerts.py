"""The operator's settings for alerts, read from `WHEATBLEND_ALERT_…` environment variables."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field, FilePath, IPvAnyNetwork, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from wheatblend.alerts.policy import Policy
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.events.growers import GrowerSettings

_PREFIX = "WHEATBLEND_ALERT_"
_A_MONTH = 31 * 24 * 3600


class AlertSettings(BaseSettings):
    """Each is described in docs/alerts.md."""

    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_ignore_empty=True, extra="ignore", frozen=True)

    threshold: Decimal | None = None
    interval_seconds: int | None = None
    quiet_hours: str | None = None
    time_zone: str | None = None

    destinations_file: FilePath | None = None
    private_networks: Annotated[tuple[IPvAnyNetwork, ...], NoDecode] = ()
    timeout_seconds: float = Field(default=15, gt=0, le=300)
    retry_seconds: float = Field(default=5, gt=0, le=3600)
    give_up_seconds: float = Field(default=24 * 3600, gt=0, le=_A_MONTH)

    @property
    def policy(self) -> Policy:
        """For a grower who has set nothing."""
        given = GrowerSettings(
            alert_threshold=self.threshold,
            alert_interval_seconds=self.interval_seconds,
            quiet_hours=self.quiet_hours,
            time_zone=self.time_zone,
        )
        return Policy().overlaid(given)

    @field_validator("private_networks", mode="before")
    @classmethod
    def _with_commas_between(cls, networks: object) -> object:
        return networks.replace(",", " ").split() if isinstance(networks, str) else networks


def read_alert_settings() -> AlertSettings:
    """The environment's settings, or an InputError that names each bad variable."""
    try:
        settings = AlertSettings()
        _ = settings.policy
    except ValidationError as error:
        raise InputError(*(f"{_PREFIX}{name.upper()}: {cause}" for name, cause in causes(error))) from None
    return settings


def causes(error: ValidationError) -> list[tuple[str, str]]:
    """Each bad setting's name, without `alert_`, and what is wrong with it."""
    found = []
    for fault in error.errors():
        name, cause = str(fault["loc"][0]), fault["msg"].removeprefix("Value error, ")
        if name == "quiet_hours":
            cause = "should be like 21:00-06:00, or none"
        found.append((name.removeprefix("alert_"), f"{cause} (got {quote(fault['input'])})"))
    return found
