"""What a worker keeps in memory between replans."""

from wheatblend.planning.grower import GrowerFacts
from wheatblend.worker.replanning.recent import RecentGrowers


def test_parsed_growers_are_kept_by_revision_and_the_least_recent_make_room():
    recent, loads = RecentGrowers(), {f"load:{number}": "" for number in range(4000)}
    for revision in "abac":
        recent.keep(recent.get(revision) or GrowerFacts({"revision": revision, **loads}))
    assert [revision for revision in "abc" if recent.get(revision)] == ["a", "c"]
