"""How a request is refused: always as an RFC 9457 problem document."""

import json
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any, cast

import structlog
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ValidationError
from redis.exceptions import RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from wheatblend.errors import Unavailable
from wheatblend.kafka.sender import TooLarge
from wheatblend.planning.repeats import Conflict
from wheatblend.uploading.uploader import NeedsConfirming
from wheatblend_schemas.errors import InputError, describe
from wheatblend_schemas.events.commits import RequestRefused
from wheatblend_schemas.remedies import as_parameter, remedies_in, worded
from wheatblend_schemas.values import Price

MEDIA_TYPE = "application/problem+json"
RETRY_SOON = {"Retry-After": "2"}
_MOST_PROBLEMS = 200


class SuggestedParameter(BaseModel):
    """A way to settle a problem in a file: a parameter to upload it with."""

    parameter: str
    name: str
    """For `column`, whose value is `NAME=HEADING`."""
    value: str | None = None
    """None if it is to be taken from `choices`. For `column` it is the heading, and empty means none."""
    choices: list[str]


def suggested_in(texts: Sequence[str]) -> list[SuggestedParameter]:
    return [
        SuggestedParameter(
            parameter=each.parameter,
            name=each.name,
            value="true" if each.is_switch else each.value,
            choices=list(each.choices),
        )
        for each in remedies_in(texts)
    ]


class Refusal(BaseModel):
    """Why a request was refused. `detail` is the first of `problems`."""

    status: int
    title: str
    detail: str
    problems: list[str]
    code: str | None = None
    """Of a sale, the kind of reason as in its answer, or `request_id_reused`; or `needs_confirming`."""
    price: Price | None = None
    """The live bid, if it was outside the prices that the request gave."""
    remedies: list[SuggestedParameter] | None = None
    """Of a file: the parameters that the problems suggest."""


class Refused(Exception):
    """A request to sell or release was decided, and the answer is no."""

    def __init__(self, answer: RequestRefused) -> None:
        self.answer = answer


def documented(reasons: Mapping[int, str]) -> dict[int | str, dict[str, Any]]:
    """A route's refusals, as OpenAPI lists them."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Refusal"}}}
    return {status: {"description": reason, "content": content} for status, reason in reasons.items()}


def handle_refusals(app: FastAPI) -> None:
    kinds = (HTTPException, RequestValidationError, InputError, Unavailable, RedisError, ClientDisconnect)
    for kind in (*kinds, Refused):
        app.add_exception_handler(kind, _refuse)


async def _refuse(request: Request, error: Exception) -> Response:
    match error:
        case HTTPException():
            return _document(error.status_code, [error.detail], error.headers)
        case RequestValidationError():
            return _document(422, _describe(error))
        case Refused(answer=answer):
            return _document(409, [answer.reason], code=answer.code, price=answer.price)
        case Conflict():
            return _document(409, error.problems, code="request_id_reused")
        case NeedsConfirming():
            return _document(409, error.problems, code="needs_confirming")
        case InputError():
            return _document(413 if isinstance(error, TooLarge) else 422, error.problems)
        case ClientDisconnect():
            return _document(400, ["the connection closed before the whole body had come"])
    # The cause names a server's address, which is for the operator and not for a grower.
    structlog.get_logger().warning("request_failed", path=request.url.path, cause=str(error))
    problem = "Redis did not answer" if isinstance(error, RedisError) else "Kafka did not confirm it"
    return _document(503, [f"{problem}; it is safe to send the same request again"], RETRY_SOON)


def _describe(error: RequestValidationError) -> list[str]:
    first = error.errors()[0]
    if first["type"] == "json_invalid":
        return [f"the body is not JSON: {first['ctx']['error']} at character {first['loc'][-1]}"]
    if isinstance(first["input"], bytes):
        return ["send the body as JSON, with the header Content-Type: application/json"]
    return describe(cast(ValidationError, _Faults(error)))


class _Faults:
    """FastAPI's list of faults, behind the method that pydantic's has."""

    def __init__(self, error: RequestValidationError) -> None:
        self._faults = error.errors()

    def errors(self, **_: object) -> Sequence[Any]:
        return self._faults


def _document(
    status: int, problems: Sequence[str], headers: Mapping[str, str] | None = None, **more: Any
) -> Response:
    told = [worded(problem, as_parameter) for problem in problems[:_MOST_PROBLEMS]]
    more["remedies"] = suggested_in(problems[:_MOST_PROBLEMS]) or None
    if len(problems) > _MOST_PROBLEMS:
        told.append(f"and {len(problems) - _MOST_PROBLEMS} more")
    refusal = Refusal(status=status, title=HTTPStatus(status).phrase, detail=told[0], problems=told, **more)
    # Escaped to ASCII, since a problem may quote half of a surrogate pair, which UTF-8 cannot carry.
    return Response(
        json.dumps(refusal.model_dump(mode="json", exclude_none=True)), status, headers, MEDIA_TYPE
    )
