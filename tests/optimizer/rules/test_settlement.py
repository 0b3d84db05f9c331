import pytest

from wheatblend_optimizer.rules.settlement import settled_tonnes
from wheatblend_schemas.loads import Load
from wheatblend_schemas.plans import CommittedLot


def sale(number, tonnes, held=None, sold=0, **more):
    """Of one load, which then held and showed as sold so many tonnes."""
    balances = {"L1": {"tonnes": held, "sold_tonnes": sold}} if held else {}
    parts = [{"load_id": "L1", "tonnes": tonnes}]
    return CommittedLot(grade="H", parts=parts, commit_id=str(number), price=1, balances=balances, **more)


@pytest.mark.parametrize(
    ("sales", "export", "settled"),
    [
        pytest.param([(40, 100)], (60, 40), [40], id="shown"),
        pytest.param([(40, 100)], (100, 0), [0], id="not yet shown"),
        pytest.param([(40, 100)], (75, 25), [25], id="partly shown"),
        pytest.param([(40, 100)], (50, 50), [40], id="more was sold elsewhere"),
        pytest.param([(40, 100)], (60, 0), [0], id="a lower weight is a correction"),
        pytest.param([(40, 70, 30)], (70, 30), [0], id="an older sale"),
        pytest.param([(40, 70, 30)], (65, 30), [0], id="an older sale and a correction"),
        pytest.param([(40, 70)], (70, 30), [0], id="an older sale that was not listed before"),
        pytest.param([(40, 70), (10, 70, 30)], (30, 70), [40, 0], id="and then only the first of two"),
        pytest.param(
            [(20, 60, 40), (40, 100)], (60, 40), [0, 40], id="a second sale after the first is shown"
        ),
        pytest.param([(20, 60, 40), (40, 100)], (40, 60), [20, 40], id="both shown"),
        pytest.param([(40, 100), (20, 100)], (50, 50), [40, 10], id="two sales share what is shown"),
        pytest.param([(40,)], (60, 40), [40], id="a plan file with no balances"),
    ],
)
def test_tonnes_are_settled_once_they_have_moved_from_held_to_sold(sales, export, settled):
    loads = [Load(load_id="L1", tonnes=export[0], sold_tonnes=export[1], quality={})]
    found = settled_tonnes([sale(number, *each) for number, each in enumerate(sales)], loads, {})
    assert [shown.get("L1", 0) for shown in found.values()] == settled


def test_a_sale_stays_settled_when_the_export_stops_listing_its_ticket():
    assert settled_tonnes([sale(1, 100, 100, settled={"L1": 100})], [], {}) == {"1": {"L1": 100}}
