"""Logs as JSON lines on standard error, the libraries' included, with every secret masked."""

import json
import logging
import os
import re
import sys
from typing import Any
from urllib.parse import unquote

import structlog
from structlog.typing import EventDict, Processor

from wheatblend.settings.service import Settings

_SECRET_NAME = re.compile(r"WHEATBLEND_.*(PASSWORD|SECRET|TOKEN)")
_URL_PASSWORD = re.compile(r"://[^:/@]*:(.+)@|[?&]password=([^&]+)")
_SHORTEST_MASKED = 6
"""Masking anything shorter would mangle ordinary words, and so give the secret away."""
_LIBRARIES = ("faust", "mode", "aiokafka", "uvicorn", "asyncio", "numba", "httpx", "httpcore", "fakeredis")
_FAUST_SUBCLASSES = "wheatblend.worker.consuming.consumer"


def configure_logs(settings: Settings, process: str) -> None:
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    secrets = _secrets({**os.environ, **settings.environment()})
    pid = os.getpid()

    def render(_logger: Any, _method: str, fields: EventDict) -> str:
        line = json.dumps({"process": process, "pid": pid, **fields}, default=str)
        for secret in secrets:
            line = line.replace(secret, "***")
        return line

    steps: list[Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", key="time"),
        structlog.processors.format_exc_info,
    ]
    structlog.configure(
        processors=[*steps, render],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=[structlog.stdlib.add_logger_name, *steps],
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, render],
        )
    )
    # A new cluster makes its offsets topic on first use, and aiokafka calls each wait for it an error.
    handler.addFilter(lambda record: "GroupCoordinatorNotAvailableError" not in record.getMessage())
    logging.basicConfig(handlers=[handler], level=level, force=True)
    logging.captureWarnings(True)
    for name in (*_LIBRARIES, _FAUST_SUBCLASSES):
        # At debug level aiokafka prints its SASL exchange, and uvicorn the signed links that it is asked for.
        logging.getLogger(name).setLevel(max(level, logging.WARNING))


def _secrets(environment: dict[str, str]) -> list[str]:
    """Each as it would stand in a JSON string, longest first."""
    found = {value for name, value in environment.items() if _SECRET_NAME.match(name)}
    for match in _URL_PASSWORD.finditer(environment.get("WHEATBLEND_REDIS_URL", "")):
        password = match[1] or match[2]
        found |= {password, unquote(password)}
    return sorted((json.dumps(s)[1:-1] for s in found if len(s) >= _SHORTEST_MASKED), key=len, reverse=True)
