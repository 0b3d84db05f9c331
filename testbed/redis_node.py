"""One redis-server that writes to disk only when told to."""

from pathlib import Path

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from testbed.credentials import Credentials
from testbed.processes import HOST, Server, free_port, program


class RedisNode(Server):
    """With credentials, it takes only TLS and a password."""

    def __init__(self, folder: Path, credentials: Credentials | None = None) -> None:
        super().__init__(folder)
        port = free_port()
        self._options = ["--bind", HOST, "--save", "", "--appendonly", "no"]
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
