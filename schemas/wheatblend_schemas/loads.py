"""A truck load, as the handler weighed and graded it."""

from decimal import Decimal
from typing import Annotated, Any

from pydantic import AfterValidator, Field, field_validator

from wheatblend_schemas.values import MAX_ATTRIBUTES, MAX_RESULT, LoadTonnes, Name, Record, check_places

Result = Annotated[Decimal, Field(ge=0, le=MAX_RESULT), AfterValidator(check_places)]


class Load(Record):
    """One delivery."""

    load_id: Name
    tonnes: LoadTonnes
    grade: Name | None = None
    """As received. Without one, the load has the best-priced grade that it meets alone."""
    variety_class: Name | None = None
    highest_grade: Name | None = None
    """The load may join no lot of a grade that the standard lists before this one."""
    quality: dict[Name, Result] = Field(max_length=MAX_ATTRIBUTES)
    """Results by attribute. An attribute that is absent or null was not tested."""
    tags: dict[Name, Name] = Field(default={}, max_length=MAX_ATTRIBUTES)
    """Other columns, such as `site`, that a standard may keep lots within."""

    @field_validator("quality", "tags", mode="before")
    @classmethod
    def _drop_blanks(cls, given: Any) -> Any:
        if isinstance(given, dict) and None in given.values():
            return {name: value for name, value in given.items() if value is not None}
        return given
