"""The service needs Unix's signals, file locks and sockets. The other commands must not."""

from importlib.util import find_spec

from wheatblend_schemas.errors import InputError


def is_unix() -> bool:
    return find_spec("fcntl") is not None


def require_unix(command: str) -> None:
    if not is_unix():
        raise InputError(
            f"`wheatblend {command}` runs on Linux and macOS, not on Windows: use WSL or the Docker image. "
            "The commands on files work here, and so do the clients of a service that runs elsewhere"
        )
