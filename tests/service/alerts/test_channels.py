"""Single attempts, on receivers of our own. No other address is ever resolved or connected to."""

import asyncio
from ipaddress import ip_network

import pytest
from standardwebhooks import WebhookVerificationError

from testbed.processes import HOST
from tests.service.alerts.farm import an_alert
from tests.service.alerts.receivers import LOOPBACK, SECRET, Receiver, mailbox
from wheatblend.alerts.delivery.addresses import AddressGuard, PrivateAddress
from wheatblend.alerts.delivery.attempt import Undelivered
from wheatblend.alerts.delivery.channels import Channels
from wheatblend.alerts.delivery.destinations import Destination
from wheatblend.alerts.delivery.webhook import Webhooks
from wheatblend.settings.alerts import AlertSettings
from wheatblend_schemas.events.wire import encode

OPEN = AddressGuard((ip_network(LOOPBACK),))
OTHER_SECRET = "whsec_" + "A" * 32
HOSTILE = "<script>x</script>\r\nBcc: eve@farm.example"


def post(url, alert=None, *, guard=OPEN, secrets=(SECRET,), seconds=30, lookup=lambda host: [HOST]):
    async def attempt():
        async with Webhooks(guard, seconds, lookup) as webhooks:
            event = alert or an_alert()
            await webhooks.post(url, secrets, event.id, encode(event))

    asyncio.run(attempt())


def message(url, alert=None, networks=LOOPBACK):
    async def attempt():
        async with Channels(AlertSettings(private_networks=networks, timeout_seconds=30)) as channels:
            await channels.send(Destination(apprise=url), alert or an_alert())

    asyncio.run(attempt())


def test_a_webhook_is_the_event_signed_under_its_id():
    alert = an_alert(HOSTILE + " é")
    with Receiver() as receiver:
        post(receiver.url, alert)
    (call,) = receiver.calls
    assert (call.id, call.verified()) == (alert.id, alert.model_dump(mode="json"))
    assert "script" not in str(call.headers)
    with pytest.raises(WebhookVerificationError):
        call.verified(OTHER_SECRET)


def test_either_secret_verifies_during_a_change():
    with Receiver() as receiver:
        post(receiver.url, secrets=(SECRET, OTHER_SECRET))
    assert receiver.calls[0].verified() == receiver.calls[0].verified(OTHER_SECRET)


@pytest.mark.parametrize("status", [302, 307])
def test_no_redirect_is_followed(status):
    with Receiver() as elsewhere, Receiver(status, {"location": elsewhere.url}) as receiver:
        with pytest.raises(Undelivered, match="redirects are not followed"):
            post(receiver.url)
        with pytest.raises(Undelivered):
            message(receiver.url.replace("http", "json") + "?redirect=yes")
    assert (len(receiver.calls), elsewhere.calls) == (2, [])


def test_a_receiver_that_never_answers_is_given_up_on():
    with Receiver(None) as receiver, pytest.raises(Undelivered, match=r"no answer in 0\.2 s"):
        post(receiver.url, seconds=0.2)


def test_a_receiver_may_ask_for_a_pause():
    with Receiver(429, {"retry-after": "120"}) as receiver, pytest.raises(Undelivered) as failure:
        post(receiver.url)
    assert failure.value.wait_seconds == 120


@pytest.mark.parametrize("host", [HOST, "hooks.example"])
def test_a_private_address_gets_no_webhook_by_number_or_by_name(host):
    with Receiver() as receiver, pytest.raises(Undelivered, match="WHEATBLEND_ALERT_PRIVATE_NETWORKS"):
        post(receiver.url.replace(HOST, host), guard=AddressGuard())
    assert receiver.calls == []


def test_a_name_is_resolved_once_and_that_address_is_used():
    asked = []
    with Receiver() as receiver:
        post(receiver.url.replace(HOST, "hooks.example"), lookup=lambda host: asked.append(host) or [HOST])
    assert asked == ["hooks.example"]
    assert receiver.calls[0].headers["host"].startswith("hooks.example:")


def test_a_private_address_gets_nothing_through_apprise():
    with Receiver() as receiver, mailbox() as mail:
        for url in (receiver.url.replace("http", "json"), mail.url):
            with pytest.raises(Undelivered, match="WHEATBLEND_ALERT_PRIVATE_NETWORKS"):
                message(url, networks=())
        assert (receiver.calls, mail.messages) == ([], [])
        post(receiver.url)  # The guard does not outlast the attempt.


@pytest.mark.parametrize(
    "address",
    [
        *("127.0.0.1", "10.0.0.1", "172.16.0.1", "192.168.0.1", "169.254.0.1", "100.64.0.1", "0.0.0.0"),
        *("224.0.0.1", "::", "::1", "fd00::1", "fe80::1%eth0", "fec0::1", "ff0e::1", "::ffff:10.0.0.1"),
        *("64:ff9b::10.0.0.1", "2002:a00:1::", "::10.0.0.1", "a.name.example", "/a/socket"),
    ],
)
def test_what_counts_as_private(address):
    with pytest.raises(PrivateAddress):
        AddressGuard().check(address)


def test_a_setting_opens_only_the_networks_that_it_names():
    guard = AddressGuard((ip_network("10.2.0.0/16"),))
    for address in ("10.2.3.4", "::ffff:10.2.3.4", "93.184.0.1", "2600::1", "64:ff9b::93.184.0.1"):
        guard.check(address)
    with pytest.raises(PrivateAddress):
        guard.check("10.3.0.1")


def test_a_hostile_name_stays_text_in_an_email_and_its_headers():
    with mailbox() as mail:
        message(mail.url, an_alert(HOSTILE, text=f"{HOSTILE}: blend."))
        message(mail.url + "&format=html", an_alert(HOSTILE, text=f"{HOSTILE}: blend."))
    email, fancy = mail.messages
    assert email.get_content_type() == "text/plain"
    assert email["subject"] == "Wheatblend: <script>x</script> Bcc: eve@farm.example at port"
    assert (email["bcc"], email["to"]) == (None, "ash@farm.example")
    assert "https://blend.example/g#token" in email.get_body(["plain"]).get_content()
    html = fancy.get_body(["html"]).get_content()
    assert "&lt;script&gt;" in html
    assert "<script" not in html
