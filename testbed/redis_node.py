"""A redis-server that writes to disk only when told to, and a Sentinel."""

from pathlib import Path

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from testbed.credentials import Credentials
from testbed.processes import HOST, Server, free_port, program, wait_until


class RedisNode(Server):
    """With credentials, it takes only TLS and a password."""

    def __init__(self, folder: Path, credentials: Credentials | None = None) -> None:
        super().__init__(folder)
        self.port = port = free_port()
        self._options = [
            "--bind",
            HOST,
            "--save",
            "",
            "--appendonly",
            "no",
            "--repl-diskless-sync-delay",
            "0",
        ]
        if credentials:
            self.url = (
                f"rediss://:{credentials.password}@{HOST}:{port}/0?ssl_ca_certs={credentials.authority}"
            )
            self._options += ["--port", "0", "--tls-port", str(port), "--tls-auth-clients", "no"]
            self._options += ["--tls-cert-file", str(credentials.server)]
            self._options += ["--tls-key-file", str(credentials.server)]
            self._options += ["--requirepass", credentials.password]
        else:
            self.url = f"redis://{HOST}:{port}/0"
            self._options += ["--port", str(port)]

    def command(self) -> list[str]:
        return [program("redis-server", "redis-server"), *self._options]

    def client(self) -> redis.Redis:
        return redis.Redis.from_url(self.url, retry=Retry(NoBackoff(), 0))

    def is_ready(self) -> bool:
        try:
            with self.client() as client:
                return bool(client.ping())
        except redis.ConnectionError:
            return False

    def snapshot(self) -> None:
        """Save the state that every later start comes back with. Without one, it comes back empty."""
        with self.client() as client:
            client.save()

    def follow(self, primary: "RedisNode") -> None:
        """Become its replica, and wait for the first copy."""
        with self.client() as client:
            client.replicaof(HOST, primary.port)
            wait_until(lambda: client.info("replication").get("master_link_status") == "up", "the replica")


class SentinelNode(RedisNode):
    """Decides on a failover alone, a second after the primary has stopped answering."""

    def __init__(self, folder: Path, primary: RedisNode) -> None:
        super().__init__(folder)
        self.primary_url = f"redis+sentinel://{HOST}:{self.port}/main/0"
        (folder / "sentinel.conf").write_text(
            f"bind {HOST}\nport {self.port}\nsentinel monitor main {HOST} {primary.port} 1\n"
            "sentinel down-after-milliseconds main 1000\nsentinel failover-timeout main 5000\n"
        )
        self._options = [str(folder / "sentinel.conf"), "--sentinel"]
