"""A truck load, as the handler weighed and graded it."""

from decimal import Decimal
from typing import Annotated, Any

from pydantic import AfterValidator, Field, field_validator

from wheatblend_schemas.names import key
from wheatblend_schemas.values import (
    MAX_ATTRIBUTES,
    MAX_RESULT,
    Amount,
    LoadTonnes,
    Name,
    Record,
    check_places,
    omitted_if,
)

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
    sold_tonnes: Amount = omitted_if(Decimal(0))
    """Tonnes of this ticket that the handler shows as sold. They are not in `tonnes`."""

    @property
    def site(self) -> str | None:
        """Where it was delivered, which decides the outlets that take it."""
        return self.tags.get("site") or next(
            (at for tag, at in self.tags.items() if key(tag) == "site"), None
        )

    @field_validator("quality", "tags", mode="before")
    @classmethod
    def _drop_blanks(cls, given: Any) -> Any:
        if isinstance(given, dict) and None in given.values():
            return {name: value for name, value in given.items() if value is not None}
        return given
