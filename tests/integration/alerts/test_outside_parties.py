"""Programs that know only the contract."""

import json
import subprocess
import sys
from pathlib import Path

from cloudevents.core.bindings import kafka as binding
from cloudevents.core.v1.event import CloudEvent
from confluent_kafka import Producer
from jsonschema import validate

from contract.documents import FOLDER
from testbed import events
from testbed.processes import PATIENCE, program

DESK = Path(__file__).parents[3] / "examples" / "trading_desk.py"
PARSE = """
const {Parser, fromFile} = require("@asyncapi/parser");
fromFile(new Parser(), process.argv[1]).parse().then(({document, diagnostics}) => console.log(JSON.stringify({
  problems: diagnostics.filter(each => each.severity < 2).map(each => each.message),
  types: document?.allMessages().all().map(each => each.payload()?.properties().type.const()),
})));
"""


def output_of(*command, given=b""):
    done = subprocess.run(command, input=given, capture_output=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


def test_the_asyncapi_parser_accepts_the_document_and_refuses_a_broken_one(tmp_path):
    node = program("node", "nodejs")
    found = json.loads(output_of(node, "-e", PARSE, FOLDER / "asyncapi.json"))
    assert found["problems"] == []
    assert set(filter(None, found["types"])) == {path.stem for path in (FOLDER / "schemas").iterdir()}
    (tmp_path / "broken.json").write_text('{"asyncapi": "3.0.0", "info": {}}')
    assert json.loads(output_of(node, "-e", PARSE, tmp_path / "broken.json"))["problems"]


def test_the_cloudevents_sdk_kcat_and_the_example_desk_work_with_the_service(serve, kafka, topics):
    serve()
    standard, bids, loads = events.small_harvest()
    producer = Producer({"bootstrap.servers": kafka.brokers})
    modes = (binding.to_structured_event, binding.to_binary_event, binding.to_binary_event)
    for event, mode in zip((standard, bids, loads), modes, strict=True):
        attributes = {
            "type": event.envelope()["type"],
            "source": "sdk",
            "datacontenttype": "application/json",
        }
        message = mode(CloudEvent(attributes | {"time": event.time}, event.data))
        producer.produce(f"{topics.prefix}.{event.topic}", message.value, event.key, headers=message.headers)
    assert producer.flush(PATIENCE) == 0
    topics.wait_for("plans", lambda data: data["plan"]["uplift"] == "2000.00")

    kcat = (program("kcat", "kcat"), "-b", kafka.brokers, "-P", "-t", f"{topics.prefix}.prices", "-k", "port")
    output_of(*kcat, given=events.prices_changed("port", {"H1": 325}).encode())
    topics.wait_for("plans", lambda data: data["plan"]["uplift"] == "2500.00")
    envelope = events.prices_changed("port", {"H1": 330}).envelope()
    data = json.dumps(envelope.pop("data")).encode()
    output_of(*kcat, *(f"-Hce_{name}={value}" for name, value in envelope.items()), given=data)
    topics.wait_for("plans", lambda data: data["plan"]["uplift"] == "3000.00")

    # The desk must pass over a repeat and a late plan to reach the bid that it waits for.
    first, *_, third = plans = list(topics.read_all("plans"))
    for repeat in (third, first):
        topics.produce("plans", "ash/port", repeat.value())
    topics.flush()
    topics.send(events.prices_changed("port", {"H1": 340}))
    *read, answer = output_of(sys.executable, DESK, kafka.brokers, "H1", "340", topics.prefix).splitlines()
    assert answer == "committed 200.00 t of H1 at 340"
    versions = [int(line.split()[1]) for line in read]
    assert versions == sorted(set(versions))

    topics.wait_for("alerts")
    for record in [
        *plans,
        *(record for name in ("statuses", "commits", "alerts") for record in topics.read_all(name)),
    ]:
        ours = binding.from_kafka_event(
            binding.KafkaMessage(dict(record.headers()), record.key(), record.value())
        )
        body = json.loads(record.value())
        assert (ours.get_id(), ours.get_data()) == (body["id"], body["data"])
        validate(body, json.loads((FOLDER / "schemas" / f"{ours.get_type()}.json").read_text("utf-8")))
    assert topics.read_all("dead-letters") == []
