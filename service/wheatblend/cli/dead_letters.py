"""`wheatblend dead-letters`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from wheatblend.cli.servers import with_service
from wheatblend.cli.terminal import say, show, show_json, show_wrapped
from wheatblend_schemas.errors import InputError, quote

if TYPE_CHECKING:
    from wheatblend.kafka.dead_letters import DeadLetter
    from wheatblend.settings.service import Settings

_PREVIEW_BYTES = 200


def dead_letters(
    resend: Annotated[
        list[str] | None,
        Option(
            metavar="ID", help="Send this one back to its topic as it is, once its cause is gone. Repeatable."
        ),
    ] = None,
    as_json: Annotated[
        bool, Option("--json", help="Print each as a line of JSON, with its whole value.")
    ] = False,
) -> None:
    """List the events that could not be used, with their causes, or resend some."""
    if resend:
        with_service(lambda settings: _resend(settings, resend))
    else:
        with_service(lambda settings: _list(settings, as_json))


async def _list(settings: "Settings", as_json: bool) -> None:
    import json

    from wheatblend.kafka.dead_letters import read_dead_letters

    count = 0
    async for letter in read_dead_letters(settings):
        count += 1
        if as_json:
            show_json(json.dumps(_fields(letter, None)))
            continue
        fields = _fields(letter, _PREVIEW_BYTES)
        show(f"{fields['id']}  {fields['time']}  key {fields['key'] or 'none'}")
        show_wrapped(f"cause: {fields['cause']}")
        show_wrapped(f"value: {fields['value']}{'...' * (len(letter.record.value or b'') > _PREVIEW_BYTES)}")
        show()
    if not count:
        say("There are no dead letters.")


def _fields(letter: "DeadLetter", most_bytes: int | None) -> dict[str, str]:
    from wheatblend.kafka.reader import sent_at

    return {
        "id": letter.id,
        "time": sent_at(letter.record.timestamp).isoformat(timespec="seconds"),
        "topic": letter.topic,
        "key": (letter.record.key or b"").decode(errors="backslashreplace"),
        "cause": letter.cause,
        "value": (letter.record.value or b"")[:most_bytes].decode(errors="backslashreplace"),
    }


async def _resend(settings: "Settings", ids: list[str]) -> None:
    from wheatblend.kafka.dead_letters import read_dead_letters
    from wheatblend.kafka.sender import Sender
    from wheatblend_schemas.events.envelope import Topic

    topics = {settings.topic(topic): topic for topic in Topic}
    chosen = {letter.id: letter async for letter in read_dead_letters(settings) if letter.id in ids}
    if unknown := [each for each in ids if each not in chosen or chosen[each].topic not in topics]:
        raise InputError(*(f"there is no dead letter {quote(each)}; nothing was resent" for each in unknown))
    async with Sender(settings) as sender:
        await sender.deliver([letter.original(topics[letter.topic]) for letter in chosen.values()])
    for letter in chosen.values():
        show(f"Resent {letter.id}.")
