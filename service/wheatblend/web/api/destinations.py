"""Where growers' alerts go. Only an operator may see or change that."""

from typing import Annotated

from fastapi import Depends, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import Field, ValidationError

from wheatblend.alerts.delivery.destination_table import MOST_AT_ONCE, read_destination_table
from wheatblend.alerts.delivery.destinations import Destination, causes
from wheatblend.alerts.delivery.directory import Directory, ListedDestination, UnknownDestination
from wheatblend.web.api.models import BODY_REFUSALS, Question, Reply
from wheatblend.web.api.uploads import FILE_BODY, FileName, Sheet, source_of
from wheatblend.web.backend import Shared
from wheatblend.web.guard import OPERATORS_ONLY, Caller, guarded
from wheatblend.web.refusals import documented
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.values import Name

router = guarded("destinations")
router.dependencies += OPERATORS_ONLY

_UNKNOWN = documented({404: "There is no such destination."})


class NewDestination(Question):
    """The fields of the destinations file."""

    growers: list[str] | None
    """Null sends every grower's alerts there."""
    markets: list[str] | None = None
    name: str | None = None
    """By default it is made from the growers, the markets and the kind."""
    webhook: str | None = None
    secret: str | None = None
    old_secret: str | None = None
    apprise: str | None = None
    link: bool = True


class NewDestinations(Question):
    destinations: list[NewDestination] = Field(min_length=1, max_length=MOST_AT_ONCE)


class DestinationsAdded(Reply):
    names: list[str]
    replaced: list[str]
    """Those of `names` that took the place of an earlier destination."""
    notices: list[str] = Field(default=[])


class DestinationTested(Reply):
    delivered: bool
    cause: str | None
    """Why not."""


async def _directory(backend: Shared) -> Directory:
    await backend.directory.refresh()
    return backend.directory


Destinations = Annotated[Directory, Depends(_directory)]


async def _known(
    directory: Destinations, name: Annotated[Name, Query(description="The destination's.")]
) -> str:
    if name not in directory:
        raise HTTPException(404, str(UnknownDestination(name)))
    return name


KnownName = Annotated[str, Depends(_known)]


@router.get("/destinations")
async def list_destinations(
    directory: Destinations,
    grower: Annotated[Name | None, Query(description="Only those that get this grower's alerts.")] = None,
) -> list[ListedDestination]:
    """Each destination, without its address or secrets."""
    return directory.listed(grower)


@router.post("/destinations", responses=BODY_REFUSALS)
async def add_destinations(body: NewDestinations, directory: Destinations) -> DestinationsAdded:
    """Add destinations, or replace those of the same names. If any is wrong, none is added."""
    destinations = await run_in_threadpool(_checked, body.destinations)
    return DestinationsAdded(
        names=[to.name for to in destinations], replaced=await directory.add(destinations)
    )


@router.post(
    "/destinations/file",
    responses=BODY_REFUSALS | documented({429: "Too many uploads at once."}),
    openapi_extra={"requestBody": FILE_BODY},
)
async def upload_destinations(
    request: Request,
    access: Caller,
    backend: Shared,
    directory: Destinations,
    name: FileName = "upload",
    sheet: Sheet = None,
) -> DestinationsAdded:
    """The same from a table, with one destination to a row."""
    with backend.uploads.taken(access):
        table = await run_in_threadpool(read_destination_table, await source_of(request, name, sheet))
        replaced = await directory.add(table.destinations)
    return DestinationsAdded(
        names=[to.name for to in table.destinations], replaced=replaced, notices=table.notices
    )


@router.post("/destinations/test", responses=_UNKNOWN)
async def test_destination(name: KnownName, directory: Destinations) -> DestinationTested:
    """Send a test message now. If it arrives, a destination that was switched off is on again."""
    cause = await directory.test(name)
    return DestinationTested(delivered=cause is None, cause=cause)


@router.delete("/destinations", status_code=204, responses=_UNKNOWN)
async def remove_destination(name: KnownName, directory: Destinations) -> None:
    """Remove a destination, and drop the alerts that wait for it."""
    await directory.remove([name])


def _checked(given: list[NewDestination]) -> list[Destination]:
    destinations, problems = [], []
    for number, each in enumerate(given, 1):
        try:
            destinations.append(Destination.model_validate(each.model_dump()))
        except ValidationError as error:
            problems += [f"destination {number}: {cause}" for cause in causes(error)]
    if problems:
        raise InputError(*problems)
    return destinations
