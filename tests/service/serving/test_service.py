"""The commands and events of a running `serve`."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from tests.service.running import until
from tests.service.small_market import SmallMarket
from wheatblend_schemas.events.envelope import Topic, new_event
from wheatblend_schemas.events.plans import PlanPublished, StatusChanged
from wheatblend_schemas.events.wire import encode


@pytest.fixture
def port():
    return SmallMarket()


def planned(service, port, where=lambda data: True):
    return service.wait_for(PlanPublished, lambda data: port.has(data) and where(data)).data


def status(service, port, reason):
    return service.wait_for(StatusChanged, lambda data: port.has(data) and reason in data.reason).data


def dead_letter(service, text):
    def matching():
        letters = map(json.loads, service.run("dead-letters", "--json").out.splitlines())
        return [letter for letter in letters if text in letter["value"]]

    return until(matching, "a dead letter", 90)[0]


def test_files_that_are_sent_give_plans_that_watch_prints(service, port, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def send(kind, text, *flags):
        Path("file.csv").write_text(text)
        ran = service.run("send", kind, "file.csv", "--market", port.name, *flags)
        assert ran.status == 0, ran.err

    loads = "load_id,tonnes,grade,protein,status\nL1,100,G1,11.5,\nL3,80,G2,10.0,{}\n"
    send("loads", loads.format(""), "--grower", "ash", "--max-splits", "1")
    send("grades", "grade,protein_min,protein_max\nG1,11,12.5\nG2,10,11\n")
    send("prices", "grade,price\nG1,240\nG2,220\n")
    assert planned(service, port, lambda data: data.plan.splits == 1).plan.uplift == 1000
    send("prices", "grade,price\nG1,250\n")
    moved = planned(service, port, lambda data: data.prices["G1"] == 250)
    watched = service.run("watch", "--market", port.name, "--once", "--json").json["data"]
    assert (watched["version"], watched["warm"], watched["plan"]["uplift"]) == (
        moved.version,
        True,
        "1500.00",
    )
    assert "uplift $1,500.00 from 1 lot" in service.run("watch", "--market", port.name, "--once").out

    send("loads", loads.format("Sold"), "--grower", "ash")
    assert planned(service, port, lambda data: data.load_count == 1).changes.removed == ("L3",)


def test_a_bad_event_goes_to_the_dead_letters_as_it_came_and_the_stream_goes_on(service, port):
    broken = f'{{"{port.name}'.encode() + b"\xff"
    service.produce(Topic.PRICES, port.name.encode(), broken, [("trace", b"7")])
    service.send(*port.opening())
    assert planned(service, port).plan.uplift == 2000
    (letter,) = until(
        lambda: [r for r in service.records(Topic.DEAD_LETTERS) if r.value() == broken], "it", 90
    )
    headers = dict(letter.headers())
    assert (letter.key(), headers["trace"]) == (port.name.encode(), b"7")
    assert headers["__connect.errors.topic"] == b"wheatblend.prices"
    assert b"not JSON" in headers["__connect.errors.exception.message"]


def test_a_dead_letter_can_be_resent_once_its_cause_has_gone(service, port):
    service.send(*port.opening())
    early = new_event(port.prices(H=250))
    # The sender's clock was a day slow when it stamped the record.
    yesterday = int((early.time - timedelta(days=1)).timestamp() * 1000)
    service.produce(Topic.PRICES, port.name.encode(), encode(early), timestamp=yesterday)
    letter = dead_letter(service, early.id)
    assert "is in the future" in letter["cause"]
    assert service.run("dead-letters", "--resend", "nowhere:0:0").status == 2
    assert service.run("dead-letters", "--resend", letter["id"]).status == 0
    assert planned(service, port, lambda data: data.prices["H"] == 250).plan.uplift == 3000


def test_a_misspelt_standard_holds_its_market(service, port):
    service.send(*port.opening())
    planned(service, port)
    service.produce(Topic.SETTINGS, None, encode(new_event(port.standard())).replace(b'"min"', b'"mni"'))
    assert status(service, port, "mni").status == "held"


def test_a_bid_that_expires_is_replanned_with_no_event(service, port):
    service.send(*port.opening())
    planned(service, port)
    service.send(port.prices(H=250, expires={"H": datetime.now(UTC) + timedelta(seconds=1)}))
    assert planned(service, port, lambda data: "H" not in data.prices).plan.lots == ()


def test_a_lot_is_committed_refused_a_second_time_and_released(service, port):
    service.send(*port.opening())
    first, whose = planned(service, port), ("--grower", "ash", "--market", port.name)
    commit = ("lot", "commit", first.plan.lots[0].lot_id, "--version", first.version, *whose)
    assert "Committed 200.00 t of H at $240.00" in service.run(*commit).out
    assert "refused" in service.run(*commit).err
    sold = planned(service, port, lambda data: data.plan.committed)
    assert service.run("lot", "release", sold.plan.committed[0].commit_id, *whose).status == 0
    assert planned(service, port, lambda data: data.version > sold.version).plan.uplift == 2000
    assert service.run("configure", "--hold", "L2", *whose).status == 0
    assert (
        planned(service, port, lambda data: data.plan.left_out and not data.plan.committed).plan.uplift == 0
    )


def test_a_lot_is_lodged_and_sold_in_parcels_from_the_command_line(service, port):
    service.send(*port.opening(), port.bids(B1={"prices": {"H": 250}, "tonnes": 150, "buyer": "Mill"}))
    plan, whose = (
        planned(service, port, lambda data: data.plan.sales),
        ("--grower", "ash", "--market", port.name),
    )
    lodged = service.run("lot", "lodge", plan.plan.lots[0].lot_id, "--version", plan.version, *whose)
    sell = ("lot", "sell", "--lodged", lodged.out.split()[-1].rstrip("."), "--to", "B1", *whose)
    assert "the bid for H is now 250, below" in service.run(*sell, 120, "--min-price", 251).err
    sold = service.run(*sell, 120, "--request-id", "r1")
    assert "Sold 120.00 t of H to B1 at $250.00" in sold.out
    assert "Nominate L1 (100.00 t), L2 (20.00 t)" in sold.out
    assert service.run(*sell, 120, "--request-id", "r1").out == sold.out
    assert "'r1' was used for a different request" in service.run(*sell, 20, "--request-id", "r1").err
    assert "B1 has room for 30.00 t" in service.run(*sell, 40).err
    planned(service, port, lambda data: data.plan.parcels)
    assert "80.00 t of H unsold" in service.run("watch", "--once", *whose).words
    assert "ash Mill B1 H 120.00 $250.00 committed" in service.run("trades", "--market", port.name).words
    assert ",ash,Mill,B1,H,120.00,250,30000.00,AUD," in service.run("trades", *whose, "--csv").out
    assert "no market 'nowhere'" in service.run("trades", "--market", "nowhere").err


def test_an_operator_holds_releases_and_retires_a_market(service, port):
    service.send(*port.opening())
    planned(service, port)
    assert "there is no market 'prot'" in service.run("market", "hold", "prot").err
    service.run("market", "hold", port.name, "--reason", "audit")
    assert status(service, port, "audit").plan_valid
    service.send(port.prices(H=250))
    service.run("market", "release", port.name)
    assert planned(service, port, lambda data: data.prices["H"] == 250).plan.uplift == 3000

    assert "add --yes" in service.run("market", "retire", port.name).err
    service.run("market", "retire", port.name, "--yes")
    status(service, port, "retired")
    (late,) = service.send(port.prices(H=260))
    assert dead_letter(service, late.id)["cause"] == f"market '{port.name}' is retired"


def test_logs_and_metrics_tell_of_a_plan_and_the_probes_name_nobody(service, port):
    service.send(*port.opening())
    planned(service, port)
    (line,) = until(
        lambda: [e for e in service.logged("plan_published") if e["market"] == port.name], "a log line"
    )
    assert (line["grower"], line["version"], line["level"], bool(line["event_id"])) == (
        "ash",
        1,
        "info",
        True,
    )
    answers = {path: service.get(path) for path in ("/healthz", "/metrics")}
    assert all(code == 200 and port.name not in text for code, text in answers.values())
    samples = dict(line.rsplit(" ", 1) for line in answers["/metrics"][1].splitlines() if line[0] != "#")
    assert all(name.startswith("wheatblend_") for name in samples)
    assert float(samples['wheatblend_plans_total{change="first",warm="false"}']) >= 1
    assert float(samples["wheatblend_event_to_plan_seconds_count"]) >= 1
    assert 'wheatblend_lag{topic="replans"}' in samples
