from wheatblend.planning.effort import Effort


def test_a_quick_solve_gets_more_time_for_more_loads_within_limits():
    seconds = [Effort(0.15).quick(loads).seconds for loads in (1, 60, 350, 700, 20_000)]
    assert seconds == sorted(seconds)
    assert (seconds[0] > 0.01, seconds[3], seconds[4] < 1) == (True, 0.15, True)


def test_a_round_of_growers_takes_no_longer_for_being_larger():
    totals = [growers * Effort(0.15, backlog=growers).quick(120).seconds for growers in (1000, 10_000)]
    assert round(totals[0], 6) == round(totals[1], 6)


def test_only_a_refinement_gives_way():
    effort = Effort(refine_seconds=2, is_needed=lambda: True)
    assert effort.slice().interrupted()
    assert effort.quick(700).interrupted is None
    assert (effort.slices(10) > 0, Effort(refine_seconds=0).slices(700)) == (True, 0)
