"""Bids and contracts in alerts, by the hand-worked prices in farm.py."""

from testbed import events
from tests.service.alerts.farm import alerts_of, bid, contract, load, opening, prices


def removed(*load_ids):
    return events.Event(
        "loads", "ash", "loads.removed", {"grower": "ash", "market": "port", "load_ids": load_ids}
    )


def test_a_bid_that_makes_other_lots_worth_more_counts_in_the_gain():
    # The bid adds 10 to each of WIDE's 200 t of H2, and NARROW has none: 2,000 less WIDE's lag of 200.
    _, alert = alerts_of([*opening(), bid(H2=390)])
    assert (alert.data.reason, alert.data.gain) == ("gain", 1800)
    assert "Move 4 loads to blend 200 t H2. Sell 200 t to Acme. Worth AUD 1,800 more." in alert.data.text


def test_a_contract_that_can_no_longer_be_filled_is_told_once_whatever_the_threshold():
    day = [*opening(), contract(100, ASW1=362), removed("A4"), prices(H1=401), prices(H1=402)]
    _, alert = (each.data for each in alerts_of(day))
    assert alert.text == (
        "ash at port: contract C1 cannot be filled. Blend 100 t H1. Sell 50 t to C1. "
        "The 50 t shortfall costs AUD 1,000."
    )
    assert (alert.gain, alert.contract_news, alert.short_contracts[0].short) == (0, ("C1",), 50)


def test_a_delivery_that_fills_it_is_told_and_so_is_a_second_shortfall():
    again = events.loads_delivered("ash", "port", [load("A5", "ASW1", "9")])
    alerts = alerts_of([*opening(), contract(100, ASW1=362), removed("A4"), again, removed("A5")])
    assert [len(alert.data.short_contracts) for alert in alerts] == [0, 1, 0, 1]
    assert "contract C1 can now be filled" in alerts[2].data.text


def test_an_alert_for_another_reason_carries_the_shortfall():
    alert = alerts_of([*opening(), contract(100, H1=400), removed("A2")])[-1].data
    assert (alert.reason, alert.text.endswith("Contract C1 50 t short.")) == ("invalid", True)
