"""The link in an alert: as the alerts topic has it, and as a destination gets it."""

from dataclasses import dataclass
from datetime import UTC, datetime

from wheatblend.access.links import grower_url
from wheatblend.settings.web import WebSettings
from wheatblend_schemas.events.envelope import Account, Event
from wheatblend_schemas.events.plans import AlertRaised


@dataclass(frozen=True)
class AlertLinks:
    base_url: str
    web: WebSettings
    signed_on_topic: bool

    def to_publish(self, account: Account, now: datetime) -> str:
        web = self.web if self.signed_on_topic else self.web.model_copy(update={"http_secret": None})
        return grower_url(self.base_url, account, web, now)

    def to_deliver(self, alert: Event[AlertRaised]) -> Event[AlertRaised]:
        """Signed as of the alert's own time, so that a retry can neither renew it nor undo its revocation."""
        if not (self.web.http_secret and alert.data.link):
            return alert
        link = grower_url(self.base_url, alert.data.account, self.web, min(alert.time, datetime.now(UTC)))
        return alert.model_copy(update={"data": alert.data.model_copy(update={"link": link})})
