"""A trading system at its smallest: it follows plans, skips repeats, and commits one lot.

    python examples/trading_desk.py BROKERS GRADE PRICE [TOPIC_PREFIX]

It commits the first planned lot of GRADE that is bid PRICE or more, prints the answer, and ends.
It needs a Kafka client, and nothing of Wheatblend's.
"""

import json
import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any
from uuid import uuid4

from confluent_kafka import Consumer, Producer

Json = dict[str, Any]


def follow(brokers: str, topics: list[str]) -> Iterator[Json]:
    """From the beginning, as this desk keeps nothing between runs. A real one commits its offsets."""
    options = {"group.id": f"desk-{uuid4()}", "auto.offset.reset": "earliest", "enable.auto.commit": False}
    consumer = Consumer({"bootstrap.servers": brokers, **options})
    consumer.subscribe(topics)
    try:
        while True:
            if (record := consumer.poll(1)) is not None and not record.error():
                yield json.loads(record.value() or b"")
    finally:
        consumer.close()


def request_commit(brokers: str, topic: str, plan: Json, lot: Json) -> tuple[str, str, str]:
    # The id is made from what is asked, so asking again after a crash cannot commit a second lot.
    request_id = f"desk-{plan['version']}-{lot['lot_id']}"
    about = {name: plan[name] for name in ("grower", "market", "version")}
    event = {
        "specversion": "1.0",
        "id": str(uuid4()),
        "source": "example-desk",
        "type": "wheatblend.commit.requested.v1",
        "time": datetime.now(UTC).isoformat(),
        "data": {**about, "request_id": request_id, "lot_id": lot["lot_id"]},
    }
    key = "/".join(plan[name].replace("%", "%25").replace("/", "%2F") for name in ("grower", "market"))
    producer = Producer({"bootstrap.servers": brokers})
    producer.produce(
        topic, json.dumps(event), key, on_delivery=lambda error, _: error and sys.exit(str(error))
    )
    if producer.flush(30):
        sys.exit("The broker did not confirm the request.")
    return plan["grower"], plan["market"], request_id


def trade(brokers: str, grade: str, price: str, prefix: str = "wheatblend") -> None:
    versions: dict[tuple[str, str], int] = {}
    answers: dict[tuple[str, str, str], Json] = {}
    asked = None
    for event in follow(brokers, [f"{prefix}.plans", f"{prefix}.commits"]):
        data = event["data"]
        account = data["grower"], data["market"]
        if "request_id" in data:
            answers[(*account, data["request_id"])] = event
        # A plan can come twice, and an older one can come late: only a higher version is news.
        elif event["type"] == "wheatblend.plan.published.v1" and data["version"] > versions.get(account, 0):
            versions[account] = data["version"]
            print(f"plan {data['version']} of {account}: uplift {data['plan']['uplift']} {data['currency']}")
            for lot in data["plan"]["lots"]:
                if not asked and lot["grade"] == grade and Decimal(lot["price"]) >= Decimal(price):
                    asked = request_commit(brokers, f"{prefix}.commit-requests", data, lot)
        if asked and asked in answers:
            answer = answers[asked]["data"]
            if answers[asked]["type"] != "wheatblend.lot.committed.v1":
                sys.exit(f"refused: {answer['reason']!r}")
            print(f"committed {answer['lot']['tonnes']} t of {grade} at {answer['price']}")
            return


if __name__ == "__main__":
    trade(*sys.argv[1:]) if len(sys.argv) in (4, 5) else sys.exit(__doc__)
