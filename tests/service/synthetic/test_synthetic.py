from dataclasses import replace
from statistics import mean

import pytest

from wheatblend.synthetic import SEASONS, move_prices, synthetic_loads, synthetic_prices, synthetic_standard
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_schemas.loads import Load
from wheatblend_schemas.standard import Prices


def test_the_standard_has_26_priced_grades_and_20_attributes():
    grades = synthetic_standard().grades
    assert list(synthetic_prices(1).bids) == [grade.name for grade in grades]
    assert (len(grades), len({attribute for grade in grades for attribute in grade.limits})) == (26, 20)


def test_a_seed_fixes_a_harvest_and_another_shares_no_load_id():
    first, other = synthetic_loads(50, 1), synthetic_loads(50, 2)
    assert first == synthetic_loads(50, 1)
    assert len({load.load_id for load in first + other}) == 100
    assert synthetic_loads(0, 1) == []


@pytest.mark.parametrize("season", SEASONS)
def test_loads_are_valid_and_received_at_the_best_grade_that_they_meet(season):
    loads, standard = synthetic_loads(300, 3, season), synthetic_standard()
    assert [Load.model_validate_json(load.model_dump_json()) for load in loads] == loads
    in_order = Prices(bids={grade.name: 500 - rank for rank, grade in enumerate(standard.grades)})
    graded = Problem(loads, standard, in_order)
    ungraded = replace(graded, loads=[load.model_copy(update={"grade": None}) for load in loads])
    assert [stock.grade for stock in ungraded.pool.stocks.values()] == [load.grade for load in loads]


def test_drought_raises_screenings_and_rain_lowers_falling_number():
    def average(season, attribute):
        return mean(load.quality[attribute] for load in synthetic_loads(700, 1, season))

    assert average("dry", "screenings") > average("normal", "screenings") + 1
    assert average("wet", "falling_number") < average("normal", "falling_number") - 30


def test_a_price_move_changes_the_gaps_between_grades():
    prices = synthetic_prices(1)
    moved = move_prices(prices, 2)
    assert moved == move_prices(prices, 2)
    assert len({moved.bids[grade] - bid for grade, bid in prices.bids.items()}) > 1


def test_an_unknown_season_is_refused_by_name():
    with pytest.raises(ValueError, match="monsoon"):
        synthetic_loads(5, 1, "monsoon")
