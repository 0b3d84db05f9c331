"""Telling a repeat of a request from another request under the same id."""

import json
from decimal import Decimal
from typing import Any

from wheatblend.planning.facts import digest
from wheatblend_schemas.errors import InputError, quote
from wheatblend_schemas.events.commits import (
    Answer,
    CommitRequested,
    LotCommitted,
    LotReleased,
    ReleaseRequested,
    Request,
)
from wheatblend_schemas.plans import lot_id


class Conflict(InputError):
    """The id has its answer, and that was to something else."""


def request_digest(request: Request) -> str:
    """Of what is asked, however it was written. Absent fields are left out, so a new one changes none."""
    asked = request.model_dump(exclude={"grower", "market", "request_id", "parts"}, exclude_none=True)
    if parts := getattr(request, "parts", None):
        asked["parts"] = sorted((part.load_id, part.tonnes) for part in parts)
    return digest(request.event_type, json.dumps(asked, sort_keys=True, default=_plain))


def is_repeat(request: Request, answer: Answer) -> bool:
    """Whether the answer that the request's id has was given to this same request."""
    if answer.request_digest:
        return answer.request_digest == request_digest(request)
    return _fits(request, answer)


def check_repeat(request: Request, answer: Answer) -> None:
    if not is_repeat(request, answer):
        raise Conflict(
            f"request_id {quote(request.request_id)} was used for a different request, and keeps that "
            f"one's answer ({answer.event_type}); send this request under a new id"
        )


def _fits(request: Request, answer: Answer) -> bool:
    """For an answer stored without a digest. A refusal does not say what was asked, and so fits anything."""
    if isinstance(answer, LotReleased):
        return isinstance(request, ReleaseRequested) and request.commit_id == answer.commit_id
    if not isinstance(answer, LotCommitted):
        return True
    if not isinstance(request, CommitRequested):
        return False
    if request.grade and request.parts:
        same_grade = request.grade.casefold() == answer.lot.grade.casefold()
        return same_grade and lot_id(answer.lot.grade, request.parts) == answer.lot.lot_id
    return request.lot_id == answer.lot.lot_id


def _plain(number: Any) -> str:
    return f"{Decimal(number).normalize():f}"
