"""`wheatblend destinations`: where growers' alerts go, changed while the service runs."""

from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING, Annotated, TypeVar

from typer import Argument, Exit, Option, Typer

from wheatblend.cli.servers import with_registry
from wheatblend.cli.terminal import say, show, show_json, show_table
from wheatblend_schemas.errors import InputError
from wheatblend_schemas.wording import counted

if TYPE_CHECKING:
    from wheatblend.alerts.delivery.destinations import Destination
    from wheatblend.alerts.delivery.directory import Directory, ListedDestination
    from wheatblend.registry import Registry

destinations = Typer(no_args_is_help=True, help="Add, test, list and remove the destinations of alerts.")

Names = Annotated[list[str], Argument(metavar="NAME...", help="As `destinations list` shows it.")]
T = TypeVar("T")


@destinations.command()
def add(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="By default, one is made.")] = None,
    grower: Annotated[
        list[str] | None, Option(metavar="ID", help="Whose alerts go there. Repeatable.")
    ] = None,
    all_growers: Annotated[bool, Option("--all-growers", help="Send every grower's alerts there.")] = False,
    market: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this market's. Repeatable.")
    ] = None,
    webhook: Annotated[str | None, Option(metavar="URL", help="A Standard Webhooks endpoint.")] = None,
    secret: Annotated[str | None, Option(metavar="whsec_…", help="The webhook's signing key.")] = None,
    old_secret: Annotated[str | None, Option(metavar="whsec_…", help="Signs too, during a change.")] = None,
    apprise: Annotated[
        str | None, Option(metavar="URL", help="An Apprise URL, for email, SMS or chat.")
    ] = None,
    link: Annotated[bool, Option(help="Send the link to the grower's page.")] = True,
) -> None:
    """Add a destination, or replace the one of that name. `import -` keeps secrets off the command line."""
    from pydantic import ValidationError

    from wheatblend.alerts.delivery.destinations import Destination, causes

    if bool(grower) == all_growers:
        raise InputError("give either --grower or --all-growers")
    audience = {"name": name, "growers": grower or None, "markets": market or None, "link": link}
    address = {"webhook": webhook, "secret": secret, "old_secret": old_secret, "apprise": apprise}
    try:
        to = Destination.model_validate({**audience, **address})
    except ValidationError as error:
        raise InputError(*causes(error)) from None
    show(f"{'Replaced' if _add([to]) else 'Added'} {to.name}. Try it: wheatblend destinations test {to.name}")


@destinations.command("import")
def import_file(
    file: Annotated[str, Argument(metavar="FILE", help="CSV or Excel; - is standard input.")],
) -> None:
    """Add a destination for each row. If any row is wrong, none is added.

    The columns are grower, then apprise or both webhook and secret, and optionally market, name and link.
    """
    from wheatblend.alerts.delivery.destination_table import read_destination_table
    from wheatblend_schemas.source import Source

    table = read_destination_table(Source.open(file))
    for notice in table.notices:
        say(f"notice: {notice}")
    replaced = len(_add(table.destinations))
    show(f"Added {counted(len(table.destinations) - replaced, 'destination')}, and replaced {replaced:,}.")


@destinations.command("list")
def list_destinations(
    grower: Annotated[
        str | None, Option(metavar="ID", help="Only those that get this grower's alerts.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="One JSON object to a line.")] = False,
) -> None:
    """List the destinations, without their addresses or secrets."""

    async def read(directory: "Directory") -> "list[ListedDestination]":
        return directory.listed(grower)

    found = _with_directory(read)
    if as_json:
        for each in found:
            show_json(each.model_dump_json())
    elif not found:
        say("There are no destinations.")
    else:
        rows = (
            [
                each.name,
                each.kind,
                *(", ".join(sorted(names or ["all"])) for names in (each.growers, each.markets)),
                "yes" if each.link else "no",
                f"{each.added:%Y-%m-%d}" if each.added else "in the file",
                each.state,
            ]
            for each in found
        )
        show_table(["name", "kind", "growers", "markets", "link", "added", "state"], rows)


@destinations.command("test")
def send_test(names: Names) -> None:
    """Send a test message from this machine. Exit status 1 if one does not arrive."""

    async def send(directory: "Directory") -> bool:
        failed = False
        for name in names:
            cause = await directory.test(name)
            show(f"{name}: {f'not delivered: {cause}' if cause else 'delivered'}")
            failed |= cause is not None
        return failed

    if _with_directory(send):
        raise Exit(1)


@destinations.command()
def remove(names: Names) -> None:
    """Remove destinations, and drop the alerts that wait for them."""
    _with_directory(lambda directory: directory.remove(names))
    show(f"Removed {', '.join(names)}.")


@destinations.command("re-encrypt")
def encrypt_again() -> None:
    """Encrypt every destination with the present key, so that the old key can be dropped."""

    async def encrypt(directory: "Directory") -> int:
        directory.require_the_services_key()
        return await directory.encrypt_again()

    show(f"Encrypted {counted(_with_directory(encrypt), 'destination')} again.")


def _add(new: "list[Destination]") -> list[str]:
    async def store(directory: "Directory") -> list[str]:
        directory.require_the_services_key()
        return await directory.add(new)

    return _with_directory(store)


def _with_directory(job: Callable[["Directory"], Awaitable[T]]) -> T:
    from wheatblend.alerts.delivery.directory import Directory
    from wheatblend.settings.alerts import read_alert_settings

    async def run(registry: "Registry") -> T:
        directory = Directory(registry, read_alert_settings())
        await directory.refresh()
        return await job(directory)

    return with_registry(run)
