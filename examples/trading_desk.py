"""A trading system at its smallest: it follows plans, skips repeats, and commits one lot.

    python examples/trading_desk.py BROKERS GRADE PRICE [TOPIC_PREFIX]

It commits one planned lot of GRADE once that is bid PRICE or more, prints the answer, and ends.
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
BATCH = 500


def follow(brokers: str, topics: list[str]) -> Iterator[list[Json]]:
    """From the beginning, as this desk keeps nothing between runs. A real one commits its offsets."""
    options = {"group.id": f"desk-{uuid4()}", "auto.offset.reset": "earliest", "enable.auto.commit": False}
    consumer = Consumer({"bootstrap.servers": brokers, **options})
    consumer.subscribe(topics)
    try:
        while True:
            records = consumer.consume(BATCH, timeout=1)
            yield [json.loads(record.value() or b"") for record in records if not record.error()]
    finally:
        consumer.close()


def request_commit(brokers: str, topic: str, plan: Json, lot: Json, price: str) -> tuple[str, str, str]:
    # The id is made from what is asked, so asking again after a crash cannot commit a second lot.
    request_id = f"desk-{plan['version']}-{lot['lot_id']}-{price}"
    about = {name: plan[name] for name in ("grower", "market", "version")}
    event = {
        "specversion": "1.0",
        "id": str(uuid4()),
        "source": "example-desk",
        "type": "wheatblend.commit.requested.v1",
        "time": datetime.now(UTC).isoformat(),
        # The bid may have fallen since the plan was made. With min_price, the lot is then not sold.
        "data": {**about, "request_id": request_id, "lot_id": lot["lot_id"], "min_price": price},
    }
    key = "/".join(plan[name].replace("%", "%25").replace("/", "%2F") for name in ("grower", "market"))
    producer = Producer({"bootstrap.servers": brokers})
    errors = []
    producer.produce(topic, json.dumps(event), key, on_delivery=lambda error, _: errors.append(error))
    if producer.flush(30) or any(errors):
        sys.exit("The broker did not confirm the request.")
    return plan["grower"], plan["market"], request_id


def trade(brokers: str, grade: str, price: str, prefix: str = "wheatblend") -> None:
    plans: dict[tuple[str, str], Json] = {}
    answers: dict[tuple[str, str, str], Json] = {}
    asked = None
    for events in follow(brokers, [f"{prefix}.plans", f"{prefix}.commits"]):
        for event in events:
            data = event["data"]
            account = data["grower"], data["market"]
            if "request_id" in data:
                answers[(*account, data["request_id"])] = data
            # A plan can come twice, and an older one can come late: only a higher version is news.
            elif "plan" in data and (account not in plans or data["version"] > plans[account]["version"]):
                plans[account] = data
                print(f"plan {data['version']} of {account}: {data['plan']['uplift']} {data['currency']}")
        # While the batches come full there is more to catch up on, and these prices may be old.
        if asked is None and len(events) < BATCH:
            for plan, lot in [(each, lot) for each in plans.values() for lot in each["plan"]["lots"]]:
                if lot["grade"] == grade and Decimal(lot["price"]) >= Decimal(price):
                    asked = request_commit(brokers, f"{prefix}.commit-requests", plan, lot, price)
                    break
        if asked and (answer := answers.get(asked)):
            if "commit_id" not in answer:
                sys.exit(f"refused: {answer['reason']!r}")
            print(f"committed {answer['lot']['tonnes']} t of {grade} at {answer['price']}")
            return


if __name__ == "__main__":
    if len(sys.argv) not in (4, 5):
        sys.exit(__doc__)
    trade(*sys.argv[1:])
