"""The first release, run from this clone's history, and a deployment that it has used."""

import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from testbed.events import Event, loads_delivered, small_harvest
from testbed.processes import wait_until
from testbed.service import Service

COMMIT = "3479747"
PACKAGES = ("schemas", "optimizer", "service")
ROOT = Path(__file__).parents[3]
HARVEST_DAY = datetime(2025, 11, 4, tzinfo=UTC)
_WITHOUT_COMPILING = """
import sys

if "wheatblend.worker" in sys.orig_argv:
    import numpy
    from wheatblend_optimizer import compiled, solve

    compiled.compile_solver = compiled.is_cached = lambda: True
    # Uncompiled kernels return numpy's floats, whose repr the release must be able to read back.
    solve.solve = numpy.printoptions(legacy="1.25")(solve.solve)
"""


def is_in_this_clone():
    asking = ["git", "-C", ROOT, "cat-file", "-e", f"{COMMIT}^{{commit}}"]
    return (ROOT / ".git").exists() and subprocess.run(asking, capture_output=True).returncode == 0


class ReleasedService(Service):
    """The release's code on this environment's dependencies.

    Its kernels run as plain Python, which is quick enough for four loads and saves a minute of compiling.
    """

    def __init__(self, folder, settings):
        super().__init__(folder, settings)
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", COMMIT, *PACKAGES])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        (folder / "service" / "sitecustomize.py").write_text(_WITHOUT_COMPILING)

    def command(self):
        return [sys.executable, "-m", "wheatblend", "serve", "--workers", "1"]

    def environment(self):
        path = ":".join(str(self.folder / package) for package in PACKAGES)
        return super().environment() | {
            "PYTHONPATH": path,
            "NUMBA_DISABLE_JIT": "1",
            "PYTHONWARNINGS": "ignore",
        }


def request_for(plan, request_id):
    lot = {"version": plan["version"], "lot_id": plan["plan"]["lots"][0]["lot_id"]}
    data = {"grower": "ash", "market": "port", "request_id": request_id, **lot}
    return Event("commit-requests", "ash/port", "commit.requested", data)


def delivery(suffix):
    """Two more loads like the first."""
    loads = [{**load, "load_id": load["load_id"] + suffix} for load in small_harvest()[2].data["loads"]]
    return loads_delivered("ash", "port", loads)


def use_release(folder, settings, topics):
    """Two loads are blended and sold, and two more wait in a plan. Each pair earns 2,000, and an alert."""

    def send(*events):
        topics.send(*(replace(event, time=HARVEST_DAY) for event in events))

    with ReleasedService(folder, {**settings, "partitions": 2, "refine_seconds": 0}) as release:
        send(*small_harvest())
        topics.wait_for("alerts")
        send(request_for(topics.wait_for("plans"), "sale-1"))
        topics.wait_for("plans", lambda plan: plan["plan"]["committed"])
        send(delivery("b"))
        topics.wait_for("alerts", lambda alert: alert["sequence"] == 2)
        wait_until(lambda: release.metric("wheatblend_lag") == 0, "the release to finish its work")
        assert release.stop() == 0
