from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.service.alerts.farm import alerts_of, opening, prices
from wheatblend.alerts import text
from wheatblend_optimizer.rules.wording import Broken, Fault
from wheatblend_schemas.events.plans import AlertRaised, PlanPublished
from wheatblend_schemas.plans import Blend, Part, Plan
from wheatblend_schemas.sales import ContractFill, Sale

NAMES = st.text("aZ9 <>\r\n\x1b\u2028[{é", min_size=1, max_size=200).filter(lambda name: name.strip())


def test_it_says_what_moved_what_to_do_and_what_that_is_worth():
    assert [alert.data.text for alert in alerts_of([*opening(), prices(H1="385.50", H2=381)])] == [
        "ash at port: a plan for your 4 loads. Blend 100 t H1. Worth AUD 1,000 over not blending.",
        "ash at port: H1 down 14.50/t, H2 up 1/t. Move 4 loads to blend 200 t H2. Worth AUD 1,450 more.",
    ]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(NAMES, NAMES, st.lists(NAMES, min_size=1, max_size=6), st.integers(100, 10**12))
def test_any_names_give_one_line_that_fits_an_sms_and_keeps_the_worth(grower, market, grades, dollars):
    lots = [Blend(grade=grade, parts=[Part(load_id="L", tonnes=9999)]) for grade in grades]
    bids = {lot.grade: Decimal(99_999) for lot in lots}
    sales = [
        Sale.model_construct(outlet=name, kind="bid", buyer=name, tonnes=Decimal(9999)) for name in grades
    ]
    fills = [
        ContractFill.model_construct(contract_id=name, short=Decimal(10**6), washout=Decimal(dollars))
        for name in grades
    ]
    plan = PlanPublished.model_construct(
        grower=grower,
        market=market,
        currency="AUD",
        load_count=20_000,
        prices=bids,
        plan=Plan.model_construct(sales=sales),
    )
    told = AlertRaised.model_construct(load_count=1, prices=dict.fromkeys(bids, Decimal(1)))
    gain, fault = Decimal(dollars), Fault.of(Broken.LOAD_UNKNOWN(load_id=grower), 1, grades[0])
    plain, warning = text.AlertWording(plan, lots, gain), text.AlertWording(plan, lots, gain, fills)
    worthy = [warning.contract()]
    for message in (plain, warning):
        worthy += [message.first(), message.better(told, []), message.invalid(fault), message.resumed()]
    assert all("1,000,000 t short" in words for words in (worthy[0], *worthy[5:]))
    for words in [*worthy, plain.suspended(fault)]:
        assert words.isprintable()
        assert len(words) + words.count("[") + words.count("{") <= 160
    assert all(f"AUD {dollars:,}" in words for words in worthy)
