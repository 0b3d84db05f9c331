from wheatblend.planning.effort import Effort


def test_a_quick_solve_gets_more_time_for_more_loads_within_limits():
    seconds = [Effort(0.15).quick(loads).seconds for loads in (1, 60, 350, 700, 20_000)]
    assert seconds == sorted(seconds)
    assert (seconds[0] > 0.01, seconds[3], seconds[4] < 1) == (True, 0.15, True)


def test_a_backlog_shortens_each_solve_but_a_larger_one_no_further():
    alone, crowded, more = (Effort(0.15, backlog=growers).quick(60).seconds for growers in (1, 1000, 2000))
    assert alone > crowded == more > 0


def test_only_a_slice_gives_way():
    effort = Effort(refine_seconds=2, is_needed=lambda: True)
    assert effort.slice(700, 0).interrupted()
    assert effort.quick(700).interrupted is None
    assert (effort.allowance(10) > 0, Effort(refine_seconds=0).allowance(700)) == (True, 0)


def test_a_first_plan_gets_twice_the_time_whatever_the_crowd():
    seconds = [Effort(0.15, backlog=growers).quick(700, first=True).seconds for growers in (1, 2000)]
    assert seconds == [0.3, 0.3]
