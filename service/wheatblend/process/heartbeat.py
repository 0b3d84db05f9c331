"""What a worker tells `serve` about itself, several times a second, through a file."""

from pathlib import Path

from wheatblend_schemas.values import Record


class Heartbeat(Record):
    time: float
    """On the host's monotonic clock."""
    unready: str | None
    """Why it cannot work just now."""
    stalled: str | None
    """The stage, if any, that has work waiting but has made no progress."""
    lag: dict[str, int]
    """Records in its own partitions that are not yet finished, by topic."""
    only_redis: bool = False
    """It would be ready if Redis were."""


def heartbeat_file(directory: Path, name: str) -> Path:
    return directory / f"{name}.json"


def write_heartbeat(file: Path, heartbeat: Heartbeat) -> None:
    draft = file.with_suffix(".draft")
    draft.write_text(heartbeat.model_dump_json())
    draft.replace(file)


def read_heartbeat(file: Path) -> Heartbeat | None:
    try:
        return Heartbeat.model_validate_json(file.read_bytes())
    except FileNotFoundError:
        return None
