from decimal import Decimal

import pytest

from tests.schemas.files.samples import loads_in
from wheatblend_schemas.attributes import attribute_table, why_impossible
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.loads import Load
from wheatblend_schemas.spelling import Spelling
from wheatblend_schemas.standard import Grade, Limit, Prices, Standard


def test_only_an_impossible_result_has_a_reason():
    assert why_impossible({"protein": Decimal(30), "moisture": Decimal(1), "other": Decimal(5000)}) is None
    assert (
        why_impossible({"PRGR": Decimal("30.1")}) == "protein of 30.1 is impossible: it must be from 0 to 30"
    )
    assert "from 0 to 100" in why_impossible({"screenings": Decimal(101)})


def test_a_users_table_is_laid_over_the_shipped_one(tmp_path, monkeypatch):
    path = tmp_path / "attributes.toml"
    path.write_text('[protein]\npossible = [0, 45]\n[zeleny]\nnames = ["Sedi"]\nunits = ["ml"]')
    found = loads_in("id,tonnes,PRGR,SEDI\nA,1,40,35 ml", attributes=attribute_table(path))
    assert found.loads[0].quality == {"protein": 40, "zeleny": 35}
    assert why_impossible({"protein": Decimal(40)})
    monkeypatch.setenv("WHEATBLEND_ATTRIBUTES", str(path))
    assert why_impossible({"protein": Decimal(40)}) is None


@pytest.mark.parametrize("entry", ["possible = [9, 1]", "usual = 5", "names = 'x'", "posible = [0, 1]"])
def test_a_bad_entry_is_refused_by_name(tmp_path, entry):
    path = tmp_path / "attributes.toml"
    path.write_text(f"[protein]\n{entry}")
    with pytest.raises(InputError, match=f"attribute 'protein': .*{entry.split()[0]}"):
        attribute_table(path)


def test_names_take_the_standards_spelling_only_where_it_is_certain():
    grades = [Grade(name="Feed 1", classes=("AH",), limits={"FN": Limit(min=300)}), Grade(name="A")]
    spelling = Spelling(Standard(grades=[*grades, Grade(name="bb"), Grade(name="BB")]))
    load = Load(load_id="1", tonnes=1, grade="FEED1", variety_class="ah", quality={"falling_number": 350})
    spelt = spelling.load(load)
    assert (spelt.grade, spelt.variety_class, spelt.quality) == ("Feed 1", "AH", {"FN": 350})
    assert spelling.load(spelt) is spelt
    prices = Prices(bids={"feed-1": 1, "A+": 2, "Bb": 3, "A": 4, "a": 5})
    assert spelling.prices(prices).bids == {"Feed 1": 1, "A+": 2, "Bb": 3, "A": 4, "a": 5}
