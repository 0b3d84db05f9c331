"""One attempt at a destination, by whichever channel it uses."""

import json
from datetime import UTC, datetime
from typing import Self
from uuid import uuid4

from wheatblend.alerts.delivery.addresses import AddressGuard
from wheatblend.alerts.delivery.attempt import Undelivered
from wheatblend.alerts.delivery.destinations import Destination
from wheatblend.alerts.delivery.messaging import notify
from wheatblend.alerts.delivery.webhook import Webhooks
from wheatblend.alerts.text import one_line
from wheatblend.settings.alerts import AlertSettings
from wheatblend_schemas.events.envelope import SOURCE, Envelope, Event
from wheatblend_schemas.events.plans import AlertRaised
from wheatblend_schemas.events.wire import encode

_TEST_TYPE = "wheatblend.destination.tested.v1"
"""Not an alert's type, so that no program acts on it."""


class Channels:
    """Each method raises Undelivered unless the receiver takes the message."""

    def __init__(self, settings: AlertSettings) -> None:
        self._guard, self._seconds = AddressGuard(settings.private_networks), settings.timeout_seconds
        self._webhooks = Webhooks(self._guard, self._seconds)

    async def __aenter__(self) -> Self:
        await self._webhooks.__aenter__()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._webhooks.__aexit__()

    async def send(self, to: Destination, alert: Event[AlertRaised]) -> None:
        if not to.link:
            alert = alert.model_copy(update={"data": alert.data.model_copy(update={"link": None})})
        data = alert.data
        text = "\n".join(filter(None, (one_line(data.text), data.link)))
        await self._attempt(to, alert.id, encode(alert), f"{data.grower} at {data.market}", text)

    async def test(self, to: Destination) -> None:
        text = f"This is a test of the Wheatblend destination {to.name}. There is nothing to do."
        envelope = Envelope(id=uuid4().hex, source=SOURCE, type=_TEST_TYPE, time=datetime.now(UTC))
        event = {**envelope.model_dump(mode="json"), "data": {"destination": to.name, "text": text}}
        await self._attempt(to, envelope.id, json.dumps(event).encode(), "a test", text)

    async def _attempt(self, to: Destination, event_id: str, body: bytes, subject: str, text: str) -> None:
        try:
            if to.webhook:
                secrets = [secret.get_secret_value() for secret in (to.secret, to.old_secret) if secret]
                await self._webhooks.post(to.url, secrets, event_id, body)
            else:
                await notify(to.url, f"Wheatblend: {subject}", text, self._guard, self._seconds)
        except Undelivered:
            raise
        except Exception as error:  # Whatever a client raises, the delivery must back off and in time end.
            raise Undelivered(f"the attempt broke down ({type(error).__name__})") from None
