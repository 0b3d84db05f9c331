"""One grower with two plans to choose between, small enough to work out by hand.

NARROW makes 100 t of H1 from A1 and A2, and earns 50 t × (H1 − H2).
WIDE makes 200 t of H2 from all four loads, and earns 50 t × (3 H2 − H1 − 2 ASW1).
At the opening prices they earn 1,000 and 800. Each dollar on H1 adds 50 to one and takes 50 from the other.
"""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from testbed import events
from wheatblend.alerts.policy import Policy
from wheatblend.alerts.replay import Replay, Variant, read_recording
from wheatblend.planning.effort import Effort
from wheatblend.planning.ledger import Ledger
from wheatblend_schemas.events.envelope import new_event
from wheatblend_schemas.events.growers import GrowerSettings
from wheatblend_schemas.events.plans import AlertRaised

NOON = datetime(2026, 11, 24, 12, tzinfo=UTC)
STANDARD = {
    "grades": [
        {"name": "H1", "limits": {"protein": {"min": "13"}}},
        {"name": "H2", "limits": {"protein": {"min": "11.5"}}},
        {"name": "ASW1", "limits": {}},
    ]
}


def load(load_id, grade, protein):
    return {"load_id": load_id, "tonnes": "50", "grade": grade, "quality": {"protein": protein}}


LOADS = [
    load("A1", "H1", "14"),
    load("A2", "H2", "12"),
    load("A3", "ASW1", "10.2"),
    load("A4", "ASW1", "9.9"),
]


def opening(grower="ash", market="port", **rules):
    return [
        events.standard_published(market, STANDARD | rules),
        events.prices_changed(market, {"H1": "400", "H2": "380", "ASW1": "362"}),
        events.loads_delivered(grower, market, LOADS),
    ]


def prices(**bids):
    return events.prices_changed("port", bids)


def bid(**bids):
    data = {"market": "port", "bids": [{"bid_id": "B1", "buyer": "Acme", "prices": bids}]}
    return events.Event("prices", "port", "bids.changed", data)


def contract(tonnes, **bids):
    terms = {"contract_id": "C1", "prices": bids, "tonnes": tonnes, "washout_fee": 20}
    return events.Event(
        "settings", "ash/port", "contracts.changed", {"grower": "ash", "market": "port", "contracts": [terms]}
    )


def corrected(*fields):
    return events.loads_delivered("ash", "port", [load(*fields)])


def configured(**settings):
    return events.grower_configured("ash", "port", **settings)


def held(on=True):
    return events.Event("settings", "port", "market.held" if on else "market.released", {"market": "port"})


def lines(day):
    """The events, a minute apart from noon on."""
    return [replace(event, time=NOON + timedelta(minutes=n)).encode() for n, event in enumerate(day)]


def published(day):
    recording = read_recording(lines(day))
    assert not recording.refusals
    replay = Replay(Ledger(Effort(seconds=None, iterations=1)), Policy(), [Variant(GrowerSettings())])
    return list(replay.run(recording.entries))


def alerts_of(day):
    return [event for event in published(day) if isinstance(event.data, AlertRaised)]


def an_alert(grower="ash", sequence=1, text="ash at port: blend."):
    data = AlertRaised(
        grower=grower,
        market="port",
        sequence=sequence,
        version=sequence,
        reason="gain",
        gain="250.00",
        currency="AUD",
        text=text,
        link="https://blend.example/g#token",
        prices={"H1": "400"},
        load_count=0,
        lots=(),
    )
    return new_event(data)
