from tests.service.web.body_fields import REGENERATE, SNAPSHOT, promises

RECORDED = set(SNAPSHOT.read_text(encoding="utf-8").splitlines())


def test_no_released_field_is_removed():
    assert sorted(RECORDED - set(promises())) == [], "clients rely on these: keep them working"


def test_every_addition_is_recorded():
    assert sorted(set(promises()) - RECORDED) == [], f"to promise these for good, run: {REGENERATE}"
