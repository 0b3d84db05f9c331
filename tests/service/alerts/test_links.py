from datetime import UTC, datetime, timedelta

import pytest

from tests.service.alerts.farm import an_alert
from wheatblend.access import revocations
from wheatblend.access.tokens import BadToken, verify
from wheatblend.alerts.links import AlertLinks
from wheatblend.settings.alerts import AlertSettings
from wheatblend.settings.web import WebSettings
from wheatblend_schemas.events.envelope import Account

WEB, KEY = WebSettings(http_secret="s" * 32), "k" * 32


@pytest.mark.parametrize(
    ("key", "chosen", "signed"),
    [(None, None, True), (KEY, None, False), (KEY, True, True), (None, False, False)],
)
def test_the_topic_has_signed_links_without_a_key_unless_the_operator_chooses(key, chosen, signed):
    settings = AlertSettings(destinations_key=key, signed_links_on_topic=chosen)
    links = AlertLinks("https://blend.example", WEB, settings.publishes_signed_links)
    assert ("#" in links.to_publish(Account("ash", "port"), datetime.now(UTC))) == signed


def test_a_late_delivery_does_not_undo_a_revocation():
    now = datetime.now(UTC)
    alert = an_alert().model_copy(update={"time": now - timedelta(hours=2)})
    link = AlertLinks("https://blend.example", WEB, signed_on_topic=False).to_deliver(alert).data.link
    token = link.partition("#")[2]

    assert verify(token, WEB, now).opens(Account("ash", "port"))
    with pytest.raises(BadToken, match="revoked"):
        verify(token, WEB, now, revocations.of_grower("ash", None, now - timedelta(hours=1)))
