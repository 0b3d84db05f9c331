"""A real `wheatblend serve` for tests, and an outside client of its topics."""

import json
import os
import signal
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import contextmanager, suppress
from unittest.mock import patch

from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition

from testbed.processes import wait_until
from tests.service.cli.running import run
from wheatblend.kafka.sender import outgoing
from wheatblend.serving.discovery import locate
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.events.envelope import Event, new_event
from wheatblend_schemas.events.wire import INPUTS, decode

DEADLINE = 240
"""Long enough for a first start to compile the solver on a busy machine."""


def until(condition, what, seconds=DEADLINE):
    """Poll until the condition gives something true, and return that."""
    return wait_until(condition, what, seconds)


class Client:
    """Sends to and reads from the service's topics with librdkafka, which the service itself does not use."""

    def __init__(self, settings):
        self.settings = settings
        self._options = {"bootstrap.servers": settings.kafka_brokers, "log_level": 0}
        self._producer = Producer({**self._options, "linger.ms": 0, "message.max.bytes": 2**23})
        self._consumers, self._records, self._events = {}, {}, {}

    def close(self):
        for consumer in self._consumers.values():
            consumer.close()

    def send(self, *items):
        """Send events, or data to be dated now. Returns the events."""
        events = [item if isinstance(item, Event) else new_event(item, source="tests") for item in items]
        for event in events:
            record = outgoing(event)
            self.produce(record.topic, record.key, record.value, record.headers)
        return events

    def produce(self, topic, key, value, headers=(), timestamp=0):
        self._producer.produce(
            self.settings.topic(topic), value, key, headers=list(headers), timestamp=timestamp
        )
        assert self._producer.flush(30) == 0

    def records(self, topic):
        """Every record that has reached this client so far."""
        if topic not in self._consumers:
            name = self.settings.topic(topic)
            consumer = Consumer(
                {**self._options, "group.id": "tests", "enable.auto.commit": False, "fetch.wait.max.ms": 20}
            )
            partitions = self._producer.list_topics(name, timeout=30).topics[name].partitions
            consumer.assign([TopicPartition(name, number, OFFSET_BEGINNING) for number in partitions])
            self._consumers[topic], self._records[topic] = consumer, []
        fetched = self._consumers[topic].consume(10_000, timeout=0.02)
        self._records[topic] += [record for record in fetched if not record.error()]
        return self._records[topic]

    def events(self, model, where=lambda data: True):
        """The events of one kind that have reached this client so far."""
        known = self._events.setdefault(model.topic, [])
        known += map(self._decode, self.records(model.topic)[len(known) :])
        return [event for event in known if event and isinstance(event.data, model) and where(event.data)]

    def _decode(self, record):
        """None for a bad event that another test sent on purpose. The service's own events must all read."""
        try:
            return decode(record.value())
        except InputError:
            if record.topic() in {self.settings.topic(model.topic) for model in INPUTS}:
                return None
            raise

    def wait_for(self, model, where=lambda data: True):
        """The first such event, old or new."""
        return until(lambda: self.events(model, where), f"a {model.__name__}", 90)[0]


class Service(Client):
    @classmethod
    @contextmanager
    def start(cls, directory, workers=1, env=None, flags=()):
        """Embedded, unless `env` names servers. Ready when it is given, and stopped afterwards."""
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("WHEATBLEND_")}
        own = {"WHEATBLEND_RUNTIME_DIR": str(directory / "run"), "WHEATBLEND_HTTP_PORT": "0"}
        environment, log_file = {**inherited, **own, **(env or {})}, directory / "serve.log"
        command = [sys.executable, "-m", "wheatblend", "serve", "--workers", str(workers), *flags]
        with log_file.open("w") as log:
            process = subprocess.Popen(command, env=environment, stderr=log, start_new_session=True)
        try:
            service = cls(process, environment, log_file)
            try:
                until(lambda: service.alive() and service.get("/readyz")[0] == 200, "readiness")
                yield service
            finally:
                service.close()
                service.stop()
        except BaseException:
            print(log_file.read_text()[-20_000:])
            raise
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def __init__(self, process, env, log_file):
        self.process, self.env, self._log_file = process, env, log_file
        self.url = until(lambda: self.alive() and self.logged("serving"), "the HTTP port")[0]["url"]
        with patch.dict(os.environ, env, clear=True):
            super().__init__(locate())

    def alive(self):
        assert self.process.poll() is None, f"serve has ended:\n{self.log()}"
        return True

    def log(self):
        return self._log_file.read_text()

    def logged(self, event):
        lines = [line for line in self.log().splitlines(keepends=True) if line.startswith("{")]
        return [
            fields for line in lines if line.endswith("\n") and (fields := json.loads(line))["event"] == event
        ]

    def get(self, path):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(self.url + path, timeout=60) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def run(self, *arguments):
        """Run a command against this service, in this process: `.status`, `.out`, `.err`."""
        with patch.dict(os.environ, self.env, clear=True):
            return run(*arguments)

    def stop(self):
        """SIGTERM. Returns the exit status."""
        self.process.terminate()
        return self.process.wait(60)
