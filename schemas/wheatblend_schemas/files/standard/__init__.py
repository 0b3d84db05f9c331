"""Grade standards: a table of limits, or a document with all of a scheme's rules."""

from wheatblend_schemas.files.standard.reading import (
    example_standard,
    grade_speller,
    name_strange_grades,
    read_standard,
)

__all__ = ["example_standard", "grade_speller", "name_strange_grades", "read_standard"]
