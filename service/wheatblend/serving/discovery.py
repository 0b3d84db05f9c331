"""How commands find the servers: from the settings, or from a file that a local embedded `serve` writes."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from pydantic import SecretStr

from wheatblend.serving.platforms import is_unix
from wheatblend.settings.service import Settings, read_settings
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.values import Record


class _Announcement(Record):
    format: Literal[1] = 1
    kafka_brokers: str
    redis_url: str
    journalled: bool = False


def locate() -> Settings:
    """The environment's settings, with the servers of a local embedded `serve` if they name none."""
    settings = read_settings()
    if settings.kafka_brokers:
        return settings
    if not is_unix():
        raise InputError("set WHEATBLEND_KAFKA_BROKERS to the service's Kafka: none runs on Windows")
    # A `serve` locks its file while it runs, so the file of one that was killed is ignored.
    live = [path for path in _announcements(settings) if _is_locked(path)]
    if not live:
        raise InputError("no service was found: start `wheatblend serve`, or set WHEATBLEND_KAFKA_BROKERS")
    found = _Announcement.model_validate_json(
        max(live, key=lambda path: path.stat().st_mtime_ns).read_bytes()
    )
    url = SecretStr(found.redis_url)
    journal_url = url if found.journalled else None
    return settings.model_copy(
        update={"kafka_brokers": found.kafka_brokers, "redis_url": url, "journal_url": journal_url}
    )


@contextmanager
def announce(settings: Settings) -> Iterator[None]:
    """Let this user's commands find these servers. Of several that are running, the newest is found."""
    import fcntl  # Not at the top, since Windows lacks it.

    assert settings.kafka_brokers and settings.redis_url
    for path in _announcements(settings):
        if not _is_locked(path):
            path.unlink(missing_ok=True)
    path = _directory(settings) / f"{settings.topic_prefix}@{os.getpid()}.json"
    servers = _Announcement(
        kafka_brokers=settings.kafka_brokers,
        redis_url=settings.redis_url.get_secret_value(),
        journalled=bool(settings.journal_url),
    )
    with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        print(servers.model_dump_json(), file=file, flush=True)
        Path(file.name).replace(path)
        try:
            yield
        finally:
            path.unlink(missing_ok=True)


def _directory(settings: Settings) -> Path:
    directory = settings.runtime_dir or Path(tempfile.gettempdir(), f"wheatblend-{os.getuid()}")
    directory.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not settings.runtime_dir and directory.lstat().st_uid != os.getuid():
        raise InputError(f"{directory} belongs to another user; set WHEATBLEND_RUNTIME_DIR")
    return directory


def _announcements(settings: Settings) -> list[Path]:
    return list(_directory(settings).glob(f"{settings.topic_prefix}@*.json"))


def _is_locked(path: Path) -> bool:
    import fcntl

    try:
        with path.open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    return False
