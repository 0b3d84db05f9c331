"""What the API's own bodies have in common."""

from pydantic import BaseModel, ConfigDict

from wheatblend.web.refusals import documented

BODY_REFUSALS = documented(
    {
        400: "The body cannot be read.",
        408: "The body came too slowly.",
        413: "The body is too large.",
        415: "The body is compressed, or is a form.",
    }
)
WRITE_REFUSALS = BODY_REFUSALS | documented({409: "The market is retired."})


class Reply(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Question(BaseModel):
    """An unknown field is refused, since a misspelt one would get the answer to another question."""

    model_config = ConfigDict(use_attribute_docstrings=True, extra="forbid")
