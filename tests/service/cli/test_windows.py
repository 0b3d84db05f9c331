"""The commands on a simulated Windows."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from xlsxwriter import Workbook

from tests.service.cli.running import write_split_example
from wheatblend import read_prices
from wheatblend_optimizer.compiling import compile_solver
from wheatblend_schemas.events.plans import PlanPublished


@pytest.fixture
def files(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return write_split_example()


def on_windows(*arguments, **settings):
    script = Path(__file__).with_name("as_on_windows.py")
    env = {name: value for name, value in os.environ.items() if not name.startswith("WHEATBLEND_")}
    env |= {f"WHEATBLEND_{name.upper()}": value for name, value in settings.items()}
    command = [sys.executable, "-P", "-X", "warn_default_encoding", script, *arguments]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_a_plan_is_made_from_files(files):
    compile_solver()
    status, output = on_windows("plan", *files, "--max-splits", "1", "--time-limit", "0.1", "-o", "plan.xlsx")
    assert (status, "1,000.00" in output) == (0, True), output


def test_a_workbook_is_read_by_a_process_that_cannot_limit_itself(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['resource'] = None\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with Workbook(tmp_path / "prices.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["grade", "price"])
        sheet.write_row(1, 0, ["H2", 368])
    assert read_prices(tmp_path / "prices.xlsx").bids == {"H2": 368}


def test_clients_reach_a_service_elsewhere(files, service):
    service.run("send", "grades", "grades.csv", "--market", "windows")
    service.run("send", "prices", "prices.csv", "--market", "windows")
    whose, brokers = ("--market", "windows", "--grower", "ash"), service.settings.kafka_brokers
    status, output = on_windows("send", "loads", "loads.csv", *whose, kafka_brokers=brokers)
    assert status == 0, output
    service.wait_for(PlanPublished, lambda data: data.market == "windows")
    status, output = on_windows("watch", "--once", *whose, kafka_brokers=brokers)
    assert (status, "2 loads" in output) == (0, True), output


@pytest.mark.parametrize(
    ("command", "advice"),
    [("serve", "use WSL"), ("demo", "use WSL"), ("watch", "set WHEATBLEND_KAFKA_BROKERS")],
)
def test_what_needs_a_local_service_says_what_to_do(command, advice):
    status, output = on_windows(command)
    assert (status, advice in output) == (2, True), output
