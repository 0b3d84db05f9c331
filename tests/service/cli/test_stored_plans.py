"""Plan files that were written with sales in them."""

from pathlib import Path

import pytest

import wheatblend


@pytest.mark.parametrize("form", ["json", "csv"])
def test_a_stored_plan_with_a_lodged_lot_and_parcels_opens_whole(form):
    """The files in stored/ are what a release wrote, and never change."""
    plan = wheatblend.read_plan(Path(__file__).with_name("stored") / f"selling-1.{form}")
    (lodged,) = plan.lodged
    assert (lodged.grade, len(lodged.parts), [lot.grade for lot in plan.lots]) == ("H2", 4, ["APW1"])
    assert [
        (each.outlet, each.lodge_id, each.price, sum(part.tonnes for part in each.parts))
        for each in plan.parcels
    ] == [("B1", lodged.lodge_id, 379, 50), ("B2", None, 311, 10)]
