"""When a grower is alerted, by the hand-worked prices in farm.py."""

from datetime import UTC, datetime, timedelta

import pytest

from testbed import events
from tests.service.alerts.farm import NOON, alerts_of, configured, corrected, held, opening, prices, published
from wheatblend.alerts.policy import Policy


def after_the_first(day):
    first, *rest = alerts_of(day)
    assert (first.data.reason, first.data.gain) == ("first", 1000)
    return [(alert.data.reason, alert.data.gain) for alert in rest]


def commit(grade, tonnes, request_id="r1"):
    parts = [{"load_id": load_id, "tonnes": tonnes} for load_id in ("A1", "A2")]
    data = {"grower": "ash", "market": "port", "request_id": request_id, "grade": grade, "parts": parts}
    return events.Event("commit-requests", "ash/port", "commit.requested", data)


def test_a_first_plan_is_told_only_if_it_passes_the_threshold():
    assert after_the_first([configured(alert_threshold=1000), *opening()]) == []
    assert alerts_of([configured(alert_threshold="1000.01"), *opening()]) == []


def test_a_price_rise_that_changes_no_lot_is_no_news():
    assert after_the_first([*opening(), prices(H1=500)]) == []


def test_the_gain_is_over_the_told_lots_at_todays_prices():
    # The uplift stays at 1,000, but the told lots would now earn only 800.
    assert after_the_first([*opening(), prices(H1=396)]) == [("gain", 200)]


def test_a_hundred_small_moves_that_each_change_the_lots_raise_nothing():
    day = [*opening(), *(prices(H1="397.5" if n % 2 == 0 else "398.5") for n in range(100))]
    assert sum(getattr(event.data, "change", "") == "reblended" for event in published(day)) == 100
    assert after_the_first(day) == []


def test_small_gains_add_up_even_when_the_plan_is_only_repriced():
    day = [*opening(), prices(H1="397.5"), prices(H1="397.2"), prices(H1="396.9")]
    assert after_the_first(day) == [("gain", 110)]


def test_fees_count_in_the_gain():
    # WIDE moves 150 t and NARROW 50 t, so WIDE's lead of 800 shrinks by 100.
    alerts = alerts_of([*opening(fees={"per_tonne_moved": "1"}), prices(H1=390)])
    assert [alert.data.gain for alert in alerts] == [950, 700]


def test_what_the_interval_holds_back_comes_as_one_message_on_the_newest_plan():
    day = [configured(alert_interval_seconds=3600), *opening(), *(prices(H1=bid) for bid in (396, 392, 390))]
    first, later = alerts_of(day)
    assert later.time - first.time == timedelta(hours=1)
    assert (later.data.gain, later.data.version, later.data.sequence) == (800, 4, 2)


def test_a_gain_that_has_gone_when_the_interval_ends_is_never_told():
    assert (
        after_the_first([configured(alert_interval_seconds=3600), *opening(), prices(H1=390), prices(H1=400)])
        == []
    )


def test_quiet_hours_are_in_the_growers_zone():
    (alert,) = alerts_of([configured(quiet_hours="19:30-06:00", time_zone="Australia/Perth"), *opening()])
    assert alert.time == NOON.replace(hour=22)


def test_a_lower_threshold_takes_effect_without_a_new_plan():
    assert after_the_first([*opening(), prices(H1="397.5"), configured(alert_threshold=10)]) == [("gain", 50)]


def test_an_invalid_plan_is_told_whatever_the_threshold():
    day = [configured(alert_threshold=1000), *opening(), corrected("A2", "H2", "11.95")]
    assert after_the_first(day) == [("invalid", 800)]


def test_it_is_the_told_plan_that_must_stay_valid_not_the_one_before():
    # WIDE has quietly taken over. The correction breaks NARROW, which the grower still follows.
    day = [*opening(), prices(H1="397.5"), corrected("A2", "H2", "11.95")]
    assert published(day)[-2].data.previous_valid
    assert after_the_first(day) == [("invalid", 925)]
    # This one breaks WIDE, of which the grower never heard.
    assert after_the_first([*opening(), prices(H1="397.5"), corrected("A4", "ASW1", "9")]) == []


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (prices(H1=None), "H1 has no price"),
        (events.loads_removed("ash", "port", ["A2"]), "there is no load A2"),
    ],
)
def test_an_invalid_plan_comes_with_its_cause(event, cause):
    _, alert = alerts_of([*opening(), event])
    assert f"no longer valid ({cause})" in alert.data.text


def test_a_plan_that_breaks_during_a_hold_is_withdrawn_and_later_replaced():
    day = [configured(alert_threshold=1000), *opening(), held(), corrected("A2", "H2", "11.95"), held(False)]
    _, withdrawn, replaced = (alert.data for alert in alerts_of(day))
    assert (withdrawn.reason, withdrawn.lots, withdrawn.gain) == ("invalid", None, 0)
    assert (replaced.reason, replaced.gain) == ("resumed", 800)


def test_a_hold_or_a_slip_in_a_price_is_no_news():
    slip = [prices(H2=3800), prices(H2=380)]
    assert after_the_first([*opening(price_band={"max": "900"}), held(), held(False), *slip]) == []


def test_committing_the_told_lot_is_no_news():
    day = [*opening(), commit("H1", "50"), prices(H1=401)]
    assert published(day)[-1].data.plan.committed
    assert after_the_first(day) == []


def test_the_unsold_half_of_a_lot_is_not_taken_for_the_half_that_was_sold():
    day = [*opening(), configured(alert_threshold=400, max_splits=2), commit("H1", "25"), prices(H1=381)]
    # The half earns 25 t × 20, and then 25 t × 1. Lifting A3 to H2 with A1's half earns 50 t × 18 − 25 t × 1.
    assert after_the_first(day) == [("invalid", 500), ("gain", 850)]


def test_an_alerts_id_follows_from_its_grower_and_number_alone():
    one, other = (alerts_of([*opening(), prices(H1=bid)]) for bid in (396, 390))
    assert [alert.id for alert in one] == [alert.id for alert in other]
    assert len({alert.id for alert in [*one, *alerts_of(opening("birch"))]}) == 3


@pytest.mark.parametrize(
    ("hours", "now", "earliest"),
    [
        ("21:00-06:00", "2026-11-24T09:59", "2026-11-24T09:59"),
        ("21:00-06:00", "2026-11-24T10:00", "2026-11-24T19:00"),
        ("21:00-06:00", "2026-11-24T19:00", "2026-11-24T19:00"),
        ("12:00-13:00", "2026-11-24T01:30", "2026-11-24T02:00"),
        ("08:00-08:00", "2026-11-24T01:30", "2026-11-24T01:30"),
        # In Sydney, 02:30 does not come on 4 October, and comes twice on 5 April.
        ("21:00-02:30", "2026-10-03T15:00", "2026-10-03T16:30"),
        ("21:00-02:30", "2026-04-04T15:10", "2026-04-04T15:30"),
        ("21:00-02:30", "2026-04-04T16:10", "2026-04-04T16:30"),
    ],
)
def test_quiet_hours_end_by_the_local_clock(hours, now, earliest):
    now, earliest = (datetime.fromisoformat(time).replace(tzinfo=UTC) for time in (now, earliest))
    assert Policy(quiet_hours=hours, time_zone="Australia/Sydney").earliest(now, None) == earliest


def test_an_interval_that_ends_in_quiet_hours_waits_for_them_too():
    policy = Policy(alert_interval_seconds=7200, quiet_hours="13:00-17:00")
    assert policy.earliest(NOON, NOON) == NOON.replace(hour=17)
