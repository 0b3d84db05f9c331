"""Start Apache Kafka and redis-server on free loopback ports, and run a command against them.

With no command, print their settings and wait for Ctrl-C. Nothing is kept afterwards.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from testbed.kafka_node import KafkaNode
from testbed.processes import TestbedError, clean_up_when_terminated
from testbed.redis_node import RedisNode


def run(command: list[str]) -> int:
    with (
        tempfile.TemporaryDirectory(prefix="wheatblend-") as folder,
        RedisNode(Path(folder, "redis")) as redis,
        KafkaNode(Path(folder, "kafka")) as kafka,
    ):
        settings = {"WHEATBLEND_KAFKA_BROKERS": kafka.brokers, "WHEATBLEND_REDIS_URL": redis.url}
        if command:
            return subprocess.call(command, env=os.environ | settings)
        print(*(f"export {name}={value}" for name, value in settings.items()), sep="\n", flush=True)
        return kafka.process.wait()


def main() -> int | str:
    parser = argparse.ArgumentParser(prog="python -m testbed", description=__doc__)
    parser.add_argument("command", nargs=argparse.REMAINDER)
    clean_up_when_terminated()
    try:
        return run(parser.parse_args().command)
    except (TestbedError, FileNotFoundError) as error:
        return str(error)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
