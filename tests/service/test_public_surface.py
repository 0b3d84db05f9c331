from tests.service.public_surface import REGENERATE, SNAPSHOT, promises

RECORDED = set(SNAPSHOT.read_text(encoding="utf-8").splitlines())


def test_nothing_that_was_released_is_removed_or_changed():
    assert sorted(RECORDED - set(promises())) == [], "users rely on these: keep them working"


def test_every_addition_is_recorded():
    assert sorted(set(promises()) - RECORDED) == [], f"to promise these for good, run: {REGENERATE}"
