"""The public Python API."""

import pkgutil
from dataclasses import replace

import pytest

import wheatblend
from wheatblend import Blend, InputError, InputNotice, Part, Problem

STANDARD = wheatblend.read_standard(b"grade,protein_min\nG1,11\nG2,10\n")
PRICES = wheatblend.read_prices(b"grade,price\nG1,240\nG2,220\n")
LOADS = wheatblend.read_loads(b"load_id,tonnes,grade,protein\nA,100,G1,11.5\nB,80,G2,10\n").loads
PROBLEM = Problem(LOADS, STANDARD, PRICES, max_splits="unlimited")


def lot(grade, **tonnes):
    return Blend(grade=grade, parts=[Part(load_id=name, tonnes=amount) for name, amount in tonnes.items()])


def test_a_notice_is_a_warning():
    with pytest.warns(InputNotice, match="marked 'Sold': row 2"):
        found = wheatblend.read_loads(b"ticket,tonnes,grade,status\n1,20,H2,Sold\n2,20,H2,\n")
    assert [row.load_id for row in found.left_out] == ["1"]


def test_less_than_a_lot_can_be_committed_again_and_again_until_it_is_gone():
    half = lot("G1", A=50, B=25)
    once = wheatblend.commit_lot(PROBLEM, half)
    assert wheatblend.solve(once).uplift == 500
    twice = wheatblend.commit_lot(once, half)
    assert len({each.commit_id for each in twice.committed}) == 2
    with pytest.raises(InputError, match="all of it is committed"):
        wheatblend.commit_lot(twice, half)


def test_the_committed_lots_of_a_previous_plan_are_not_offered_again():
    previous = wheatblend.solve(wheatblend.commit_lot(PROBLEM, lot("G1", A=50, B=25), commit_id="sale"))
    plan = wheatblend.solve(PROBLEM, previous=previous)
    assert (plan.uplift, [each.commit_id for each in plan.committed]) == (500, ["sale"])
    assert not wheatblend.check(replace(PROBLEM, held_back=["A"]), plan).valid


def test_no_iterations_return_the_previous_plan():
    previous = wheatblend.Proposal(lots=[lot("g1", A=100, B=10)])
    assert wheatblend.solve(PROBLEM, iterations=0, previous=previous).uplift == 200


def test_no_public_name_can_be_shadowed_by_a_module():
    modules = {each.name for each in pkgutil.iter_modules(wheatblend.__path__)}
    assert not modules & set(wheatblend.__all__)
