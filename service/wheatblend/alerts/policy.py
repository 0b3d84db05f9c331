"""What is worth an alert to one grower, and when they may be disturbed."""

from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from typing import Self
from zoneinfo import ZoneInfo

from wheatblend_schemas.events.growers import GrowerSettings


@dataclass(frozen=True)
class Policy:
    """The fields are those of a grower's settings, with the product's defaults."""

    alert_threshold: Decimal = Decimal(100)
    alert_interval_seconds: int = 0
    quiet_hours: str = "none"
    time_zone: str = "UTC"

    def overlaid(self, settings: GrowerSettings) -> Self:
        """This policy, but for the settings that are given."""
        given = settings.model_dump(include={field.name for field in fields(self)}, exclude_none=True)
        return replace(self, **given)

    def earliest(self, now: datetime, last_alert: datetime | None) -> datetime:
        """The first moment from `now` on at which an alert may be raised."""
        moment = now
        if last_alert and self.alert_interval_seconds:
            moment = max(now, last_alert + timedelta(seconds=self.alert_interval_seconds))
        return self.after_quiet_hours(moment)

    def after_quiet_hours(self, moment: datetime) -> datetime:
        """This moment or, if it is in quiet hours, their end."""
        if self.quiet_hours == "none":
            return moment
        zone = ZoneInfo(self.time_zone)
        start, end = map(time.fromisoformat, self.quiet_hours.split("-"))

        def is_quiet(instant: datetime) -> bool:
            clock = instant.astimezone(zone).time()
            return start <= clock < end if start <= end else not end <= clock < start

        if not is_quiet(moment):
            return moment
        # When the clocks change, a time of day can come twice or not at all; `fold` gives both readings.
        today = moment.astimezone(zone).date()
        endings = (
            datetime.combine(today + timedelta(days), end.replace(fold=fold), zone).astimezone(UTC)
            for days in range(3)
            for fold in (0, 1)
        )
        return min(ending for ending in endings if ending > moment and not is_quiet(ending))
