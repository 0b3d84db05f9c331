"""The operator's settings for alerts, read from `WHEATBLEND_ALERT_…` environment variables."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field, FilePath, IPvAnyNetwork, SecretStr, ValidationError, field_validator
from pydantic_settings import NoDecode, SettingsConfigDict

from wheatblend.settings.environment import PREFIX, EnvironmentSettings, input_error
from wheatblend_schemas.events.growers import GrowerSettings

_A_MONTH = 31 * 24 * 3600


class AlertSettings(EnvironmentSettings):
    """Each is described in docs/alerts.md."""

    model_config = SettingsConfigDict(env_prefix=f"{PREFIX}ALERT_")

    threshold: Decimal | None = None
    interval_seconds: int | None = None
    quiet_hours: str | None = None
    time_zone: str | None = None
    wait_seconds: float = Field(default=30, ge=0, le=3600)

    destinations_file: FilePath | None = None
    destinations_key: SecretStr | None = Field(default=None, min_length=32)
    destinations_old_key: SecretStr | None = None
    signed_links_on_topic: bool | None = None
    private_networks: Annotated[tuple[IPvAnyNetwork, ...], NoDecode] = ()
    timeout_seconds: float = Field(default=15, gt=0, le=300)
    retry_seconds: float = Field(default=5, gt=0, le=3600)
    give_up_seconds: float = Field(default=24 * 3600, gt=0, le=_A_MONTH)

    @property
    def defaults(self) -> GrowerSettings:
        """For a grower who has set nothing."""
        return GrowerSettings(
            alert_threshold=self.threshold,
            alert_interval_seconds=self.interval_seconds,
            quiet_hours=self.quiet_hours,
            time_zone=self.time_zone,
        )

    @property
    def publishes_signed_links(self) -> bool:
        """The first release did, and its consumers pass them on. It had no key."""
        chosen = self.signed_links_on_topic
        return self.destinations_key is None if chosen is None else chosen

    @field_validator("private_networks", mode="before")
    @classmethod
    def _with_commas_between(cls, networks: object) -> object:
        return networks.replace(",", " ").split() if isinstance(networks, str) else networks


def read_alert_settings() -> AlertSettings:
    settings = AlertSettings.read()
    try:
        _ = settings.defaults
    except ValidationError as error:
        raise input_error(error, lambda name: settings.variable(name.removeprefix("alert_"))) from None
    return settings
