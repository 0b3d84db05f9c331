"""Running Lua scripts whose keys and arguments have names. Each lives beside the code that calls it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from redis.asyncio import Redis
from redis.commands.core import AsyncScript
from redis.exceptions import NoPermissionError, NoScriptError, OutOfMemoryError, ResponseError

from wheatblend.errors import Unavailable

Value = str | bytes | float

_READ_ARGUMENTS = """
local arg, taken = {}, 0
local function value() taken = taken + 1 return ARGV[taken] end
local function values() local all = {} for i = 1, tonumber(value()) do all[i] = value() end return all end
local function mapping()
  local all = {}
  for _ = 1, tonumber(value()) do local name = value() all[name] = value() end
  return all
end
"""
_SERVER_STATE = re.compile(
    r"\b(BUSY|LOADING|MASTERDOWN|MISCONF|NOREPLICAS|READONLY|UNBLOCKED)\b|Link with MASTER|read only replica"
)
"""Errors that tell of the server's state and not of the script. redis-py has no class for most of them."""


class ScriptError(RuntimeError):
    """A script failed in itself. That is a bug or damaged data, so trying again would not help."""


class RedisFull(Unavailable):
    def __init__(self) -> None:
        super().__init__(
            "Redis is full, so nothing new can be stored. Events wait in Kafka until its maxmemory is raised"
        )


class Call(NamedTuple):
    """One run of a script. The Lua sees `key.NAME`, `arg.NAME` and the array `more_keys`.

    An argument is a string there, or an array for a list, or a table for a dict.
    """

    lua: str
    keys: Mapping[str, str] = {}
    arguments: Mapping[str, Value | list[Any] | dict[str, Any]] = {}
    more_keys: Sequence[str] = ()


class Scripts:
    def __init__(self, redis: Redis) -> None:
        self._redis: Any = redis
        self._registered: dict[tuple[object, ...], AsyncScript] = {}

    async def run(self, calls: Sequence[Call]) -> list[Any]:
        """Each call's reply. They run in one transaction. If this raises, any of them may still have run."""
        try:
            if len(calls) == 1:
                return [await self._send(calls[0], self._redis)]
            async with self._redis.pipeline() as batch:
                for call in calls:
                    await self._send(call, batch)
                return list(await batch.execute())
        except ResponseError as error:
            raise _explained(error) from error

    async def _send(self, call: Call, client: Any) -> Any:
        readers: list[tuple[str, str]] = []
        flat: list[Value] = []
        for name, argument in call.arguments.items():
            if isinstance(argument, dict):
                readers.append((name, "mapping"))
                flat += (len(argument), *(item for pair in argument.items() for item in pair))
            elif isinstance(argument, list):
                readers.append((name, "values"))
                flat += (len(argument), *argument)
            else:
                readers.append((name, "value"))
                flat.append(argument)
        signature = (call.lua, *call.keys, *readers)
        if signature not in self._registered:
            self._registered[signature] = self._redis.register_script(source(call, readers))
        return await self._registered[signature]([*call.keys.values(), *call.more_keys], flat, client)


def source(call: Call, readers: Sequence[tuple[str, str]]) -> str:
    """The script as Redis gets it: the lines that name its keys and arguments, then its own."""
    keys = ", ".join(f"{name} = KEYS[{number}]" for number, name in enumerate(call.keys, 1))
    return "\n".join(
        [
            f"local key, more_keys = {{{keys}}}, {{unpack(KEYS, {len(call.keys) + 1})}}",
            _READ_ARGUMENTS,
            *(f"arg.{name} = {reader}()" for name, reader in readers),
            call.lua,
        ]
    )


def _explained(error: ResponseError) -> Exception:
    # A pipeline's error begins by quoting the command, which holds users' text.
    reason = str(error).rpartition(" of pipeline caused error: ")[2]
    if isinstance(error, OutOfMemoryError) or "used memory > 'maxmemory'" in reason:
        return RedisFull()
    if isinstance(error, NoScriptError | NoPermissionError) or _SERVER_STATE.search(reason):
        return Unavailable(f"Redis cannot be used just now: {reason}")
    return ScriptError(f"a Redis script failed: {reason}")
