import re
from decimal import Decimal

import pytest

from tests.schemas.files.samples import refusal, source
from wheatblend_schemas.files.standard import example_standard, read_standard
from wheatblend_schemas.source import shipped
from wheatblend_schemas.standard import Limit


@pytest.mark.parametrize(
    ("heading", "attribute", "side"),
    [
        ("protein_min", "protein", "min"),
        ("Min. Protein (%)", "protein", "min"),
        ("Protein % (max)", "protein", "max"),
        ("ProteinMin", "protein", "min"),
        ("PRGR ≥", "protein", "min"),
        ("Test Weight min kg/hL", "test_weight", "min"),
        ("screenings_load_max", "screenings", "load_max"),
        ("seeds_7a_max", "seeds_7a", "max"),
        ("load_min", "load", "min"),
    ],
)
def test_a_heading_names_an_attribute_and_a_side(heading, attribute, side):
    (grade,) = read_standard(source(f"grade,{heading}\nA,11.5")).standard.grades
    assert grade.limits == {attribute: Limit(**{side: Decimal("11.5")})}


def test_a_table_gives_classes_and_a_grades_own_rules_and_a_blank_is_no_limit():
    table = "grade,classes,closed,cap_tonnes,protein_min,notes\nH2,APH AH,yes,500,11.5,hard\nFEED"
    found = read_standard(source(table))
    hard, feed = found.standard.grades
    assert (hard.classes, hard.closed, hard.cap_tonnes) == (("APH", "AH"), True, 500)
    assert (feed.name, feed.classes, feed.closed, feed.limits) == ("FEED", (), False, {})
    assert found.notices == ("file.csv: column 'notes' is no limit, and is ignored",)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("grade,moisture_max,protein\nA,12,11", "column 'protein': not a known rule"),
        ("grade,moisture_max,zeleny_mni\nA,12,11", "column 'zeleny_mni': not a known rule"),
        ("grade,moisture_max,clases\nA,12,AH", "column 'clases': not a known rule"),
        ("grade,protein_min,protein_max\nA,12,11", "row 2: protein_min 12 is above protein_max 11"),
        ("grade,protein_min\nA,12\nA,11", "row 3: grade 'A' is also in row 2"),
        ("grade,protein_min\nA,115", "protein of 115 is impossible"),
        ("grade,price\nA,350", "no column is a limit"),
        (
            '[[grades]]\nname = "A"\nlimits.protein = { mni = 1 }',
            "grade 'A', limits.protein.mni: no such field",
        ),
        ('min_lot_tons = 5\n[[grades]]\nname = "A"', "min_lot_tons: no such field"),
        ('format = 2\n[[grades]]\nname = "A"', "format: Input should be 1 (got '2')"),
        ("[[grades]]\nname = A", "not valid TOML: Invalid value (at line 2"),
        ('{"grades": [{"name": "A", "name": "B"}]}', "'name' is given twice"),
    ],
)
def test_a_rule_that_is_misspelt_or_cannot_hold_is_refused(content, words):
    assert words in refusal(read_standard, content)


def test_a_standard_reads_back_from_its_json():
    assert read_standard(source(example_standard().model_dump_json())).standard == example_standard()


def test_every_rule_that_the_example_offers_works_once_switched_on():
    text = re.sub(r"(?m)^# (?=\[|\w+ = )", "", shipped("example-standard.toml").text())
    standard = read_standard(source(text)).standard
    assert standard.lots_within == ("site",) and standard.deadline and standard.price_band
    assert (standard.fees.per_tonne_moved, standard.entry["moisture"].max) == (Decimal("0.5"), 13)
    assert [grade.name for grade in standard.grades if grade.closed and grade.classes] == ["ASW9"]
