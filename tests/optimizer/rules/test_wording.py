import copy
import re
from pathlib import Path

from tests.optimizer.cases import figure_2, lot, problem
from wheatblend_optimizer.rules.verify import find_faults
from wheatblend_optimizer.rules.wording import Assumed, Broken, LeftAlone, LeftOut


def test_the_codes_are_distinct_and_are_those_that_the_docs_promise():
    tables = (Path(__file__).parents[3] / "docs/codes.md").read_text("utf-8").partition("## Faults")[2]
    promised = set(re.findall(r"`(\w+)`", tables)) - {"left_out", "left_alone", "assumed"}
    codes = [name.lower() for kind in (Broken, LeftOut, LeftAlone, Assumed) for name in kind.__members__]
    assert sorted(codes) == sorted(promised)


def test_a_fault_gives_its_parts_as_well_as_its_words():
    (fault,) = copy.deepcopy(find_faults(problem(figure_2()), [lot("G1", A=100, B=80)]))
    assert fault == "lot 1 (G1): protein averages 10.833, below the minimum of 11.0"
    assert (fault.code, fault.lot, fault.grade, fault.details["attribute"]) == (
        "average_limit",
        1,
        "G1",
        "protein",
    )
    assert fault.cause == "protein averages 10.833, below the minimum of 11.0"
