"""What every group of settings shares: reading the environment, and wording what is wrong with it."""

from collections.abc import Callable
from typing import Self

from pydantic import ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from wheatblend_schemas.errors import InputError, quote

PREFIX = "WHEATBLEND_"


class EnvironmentSettings(BaseSettings):
    """A field is read from the variable of its name. Give it `repr=False` if its value can hold a secret."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, extra="ignore", frozen=True, hide_input_in_errors=True
    )

    @classmethod
    def variable(cls, field: str) -> str:
        return cls.model_config["env_prefix"] + field.upper()

    @classmethod
    def read(cls) -> Self:
        """The environment's settings, or an InputError that names each bad variable and shows no secret."""
        try:
            return cls()
        except ValidationError as error:
            raise input_error(error, cls.variable, cls._is_secret) from None

    @classmethod
    def _is_secret(cls, name: str) -> bool:
        field = cls.model_fields.get(name)
        return field is not None and (not field.repr or "SecretStr" in str(field.annotation))


def input_error(
    error: ValidationError, label: Callable[[str], str], is_secret: Callable[[str], bool] = lambda _: False
) -> InputError:
    """One problem for each bad field: the `label` that the user knows it by, the cause and the bad value."""
    problems = []
    for fault in error.errors():
        cause = fault["msg"].removeprefix("Value error, ")
        if not fault["loc"]:
            problems.append(cause)
            continue
        name = str(fault["loc"][0])
        if name == "quiet_hours":
            cause = "should be like 21:00-06:00, or none"
        problems.append(
            f"{label(name)}: {cause}" + ("" if is_secret(name) else f" (got {quote(fault['input'])})")
        )
    return InputError(*problems)
