"""Running a command in this process, on small files."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from wheatblend.cli.main import main


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def words(self):
        """Standard output, however it was wrapped."""
        return " ".join(self.out.split())


def run(*arguments):
    out, err, status = io.StringIO(), io.StringIO(), 0
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(each) for each in arguments])
        except SystemExit as ending:
            status = ending.code or 0
    return Ran(status, out.getvalue(), err.getvalue())


def write_split_example(first="L1"):
    """In the current folder, a case that earns 1,000 with one split and nothing with none."""
    Path("loads.csv").write_text(
        f"load_id,tonnes,grade,protein\n{first},100,G1,11.5\nL3,80,G2,10.0\n", "utf-8"
    )
    Path("grades.csv").write_text("grade,protein_min,protein_max\nG1,11,12.5\nG2,10,11\n")
    Path("prices.csv").write_text("grade,price\nG1,240\nG2,220\n")
    return ["loads.csv", "--grades", "grades.csv", "--prices", "prices.csv"]
