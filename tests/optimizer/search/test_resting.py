"""A model that has let go of its coefficients writes them again."""

from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

from wheatblend.synthetic import SEASONS, synthetic_loads, synthetic_prices, synthetic_standard
from wheatblend_optimizer.rules.problem import Problem
from wheatblend_optimizer.search.filter import apply_rules


@pytest.mark.parametrize("season", SEASONS)
@pytest.mark.parametrize("with_rules", [False, True])
def test_the_coefficients_are_those_that_the_kernel_wrote(season, with_rules):
    problem = Problem(synthetic_loads(60, 1, season), synthetic_standard(), synthetic_prices(1))
    if with_rules:
        grades = tuple(
            grade.model_copy(update={"cap_tonnes": Decimal(300)}) for grade in problem.standard.grades
        )
        problem = replace(problem, standard=problem.standard.model_copy(update={"grades": grades}))
    awake = apply_rules(problem)
    size, written = awake.nbytes, awake.model.rows.coefficients
    resting = awake.resting()
    assert resting.nbytes < size - written.nbytes
    again = apply_rules(problem, earlier=resting.layout)
    assert again.layout is awake.layout
    assert again.model.rows.coefficients is not written
    np.testing.assert_allclose(again.model.rows.coefficients, written, rtol=1e-14, atol=0)
