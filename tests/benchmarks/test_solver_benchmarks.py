"""Each part of the solver's benchmark runs, at a size that measures nothing."""

import pytest

from benchmarks.solver.__main__ import PARTS, main

QUICK = {
    "compare": "--splits 1 --seeds 1 --seconds 0.02 --peers SCIP --peer-seconds 0.1",
    "stages": "--splits 1 --seeds 1 --seconds 0.01",
    "warm": "--splits 1 --seeds 1 --seconds 0.02 --warm-seconds 0.01",
    "day": "--splits 1 --seconds 0.02 --replan-seconds 0.01 --ticks 3 --outlets",
    "day-peers": "--seconds 0.02 --warm-seconds 0.01 --ticks 2 --peer-seconds 0.05",
    "scaling": "--seconds 0.02 --loads 40",
    "splits": "--splits 0 unlimited --seeds 1 --seconds 0.02",
    "threads": "--splits 1 --seeds 1 --seconds 0.02",
    "rules": "--seeds 1 --seconds 0.02 --long-seconds 0.03",
}


@pytest.mark.parametrize("part", PARTS)
def test_a_part_prints_a_markdown_table(part, capsys):
    main([part, "--cases", "mixed-20", *QUICK[part].split()])
    heading, rule, first, *_ = (line for line in capsys.readouterr().out.splitlines() if line.startswith("|"))
    assert heading.count("|") == rule.count("|") == first.count("|")
    assert "mixed-20" in heading + first


def test_a_folder_of_instances_is_read(tmp_path, capsys):
    (folder := tmp_path / "figure-2").mkdir()
    (folder / "loads.csv").write_text("load_id,tonnes,grade,protein\nA,100,G1,11.5\nB,80,G2,10.0\n")
    (folder / "grades.csv").write_text("grade,protein_min\nG1,11\nG2,10\n")
    (folder / "prices.csv").write_text("grade,price\nG1,240\nG2,220\n")
    main(["splits", "--instances", str(tmp_path), "--splits", "0", "1", "--seeds", "1", "--seconds", "60"])
    assert "| figure-2 | 0 | 1,000 | 0.000% | 0.000% |" in capsys.readouterr().out


def test_a_case_that_does_not_exist_is_refused_by_name(capsys):
    with pytest.raises(SystemExit):
        main(["splits", "--cases", "monsoon-7"])
    assert "monsoon-7" in capsys.readouterr().err
