"""Every fault that the verifier finds and every reason that a plan gives, each worded once.

A member's name, in lower case, is its code. Programs rely on the codes, so none is ever renamed.
"""

from enum import Enum
from typing import Self


class Worded(str):
    """A sentence that keeps its code and the values in it, so that nothing has to parse it."""

    code: str
    details: dict[str, object]


class Fault(Worded):
    """A broken rule. As text, it begins with the lot's number and grade, if it lies in one lot."""

    cause: str
    """The sentence without that beginning."""
    lot: int | None
    """Counted from 1."""
    grade: str | None

    @classmethod
    def of(cls, cause: Worded, lot: int | None = None, grade: str | None = None) -> Self:
        fault = cls(cause if lot is None else f"lot {lot} ({grade}): {cause}")
        fault.code, fault.details = cause.code, cause.details
        fault.cause, fault.lot, fault.grade = str(cause), lot, grade
        return fault


class _Phrases(Enum):
    @property
    def code(self) -> str:
        return self.name.lower()

    def __call__(self, **details: object) -> Worded:
        worded = Worded(self.value.format(**details))
        worded.code, worded.details = self.code, details
        return worded


class Broken(_Phrases):
    """What can be wrong with lots, or with a sale."""

    GRADE_UNKNOWN = "the standard has no grade {grade}"
    PRICE_EXPIRED = "the bid for {grade} expired at {time}"
    GRADE_UNPRICED = "{grade} has no price"
    LOT_EMPTY = "it holds no loads"
    LOAD_REPEATED = "load {load_id} is listed {count} times; give its tonnes once"
    LOAD_LEFT_OUT = "load {load_id} cannot take part: {reason}"
    LOAD_UNKNOWN = "there is no load {load_id}"
    NOT_WHOLE_STEPS = "load {load_id} gives {tonnes:f} t, which is not a positive multiple of 0.01 t"
    CLASS_NOT_TAKEN = "load {load_id} is of class {given}, and {grade} takes only {classes}"
    CLASS_MISSING = "load {load_id} has no class, and {grade} takes only {classes}"
    GRADE_CLOSED = "load {load_id} is {own}, and {grade} is closed to entry"
    ABOVE_HIGHEST_GRADE = "load {load_id} may go no higher than {highest}"
    LOAD_LIMIT = "load {load_id} has {attribute} {result:f}, {beyond} of {limit:f} for each load"
    UNTESTED = "load {load_id} has no result for {attribute}, which {grade} limits"
    TAGS_MIXED = "a lot is kept within one {tag}, but this one mixes {found}"
    AVERAGE_LIMIT = "{attribute} averages {average:f}, {beyond} of {limit:f}"
    AVERAGE_MARGIN = (
        "{attribute} averages {average:f}, {beyond} of {limit:f}, which includes a margin of {margin:f}"
    )
    RESULT_DOES_NOT_BLEND = "load {load_id} has {attribute} {result:f}; {floor} or less does not blend"
    LOT_TOO_SMALL = "it weighs {tonnes:f} t, and the smallest lot allowed is {least:f} t"
    LOAD_OVERDRAWN = "load {load_id} is overdrawn: lots take {tonnes:f} t of the {free:f} t{aside}"
    TOO_MANY_SPLITS = "loads are split {times}{aside}, and the limit is {limit}"
    CAP_EXCEEDED = "lots of {grade} hold {tonnes:f} t{aside}, and the cap is {cap:f} t"
    FIGURE_MISSTATED = "{claim}; correct or delete the figure, or write the plan afresh with --output"

    OUTLET_UNKNOWN = "there is no live bid or contract {outlet}"
    OUTLET_DOES_NOT_TAKE = "{outlet} does not take {grade} {where}"
    OUTLET_PRICES_DIFFER = "{outlet} pays differently at these loads' sites; sell each site's tonnes apart"
    OUTLET_FULL = "{outlet} has room for {room:f} t, not {tonnes:f} t"
    LODGED_LOT_UNKNOWN = "there is no lodged lot {lodge_id}"
    SALE_NOT_WHOLE_STEPS = "the tonnes to sell must be a positive multiple of 0.01, not {tonnes}"
    NOT_ENOUGH_TO_SELL = "{source} {free:f} t of {grade} to sell{where}, not {tonnes:f} t"


class LeftOut(_Phrases):
    """Why a load cannot take part."""

    ALL_COMMITTED = "all of it is committed"
    ALL_LODGED_OR_SOLD = "all of it is lodged or sold"
    DEADLINE_PASSED = "the scheme's deadline has passed"
    HELD_BACK = "it is held back"
    PART_SOLD = "part of it is sold, and the standard's bar_part_sold keeps such a load out"
    NO_GRADE = "it has no received grade, and meets no priced grade alone"
    OWN_GRADE_UNKNOWN = "its grade {grade} is not in the standard"
    OWN_GRADE_UNPRICED = "its grade {grade} has no price"
    ENTRY_LIMIT = "taking part needs {attribute} of {at} {limit}"
    TAG_MISSING = "it has no {tag}, and lots are kept within one"
    HIGHEST_GRADE_UNKNOWN = "its highest grade {highest} is not in the standard"


class LeftAlone(_Phrases):
    """Why no lot takes a load that could take part."""

    NOMINATED = "it goes to {outlet} as it is"
    DEAREST_ALREADY = "no grade pays more than its own, {grade}"
    NO_GRADE_FOR_CLASS = "no grade that pays more than {grade} takes a load {kind}"
    AT_HIGHEST_GRADE = "it may go no higher than {highest}"
    DEARER_GRADES_CLOSED = "the grades that would pay more than {grade} are closed to entry"
    FEE_TOO_HIGH = "no rise from {grade} pays more than the fee of {fee:f} for each tonne moved"
    BARRED_BY_LOAD_LIMIT = "{grade} takes only loads with {attribute} of {at} {limit:f}"
    BARRED_UNTESTED = "it has no result for {attribute}, which {grade} limits"
    TOO_LOW_TO_BLEND = "its {attribute} is too low to blend into {grade}"
    NEEDS_BETTER_LOADS = (
        "{grade}, the next grade up, needs {attribute} of {at} {limit:f}, "
        "and the plan spares no better loads to lift it"
    )
    CAP_REACHED = "it meets {grade} alone, but lots of that grade are capped at {cap:f} t"
    TOO_SMALL_ALONE = "it meets {grade} alone, but a lot needs at least {least:f} t"
    NOT_MOVED = "it meets {grade} alone, but this plan does not move it"


class Assumed(_Phrases):
    """What was taken for granted about a load."""

    GRADE_INFERRED = (
        "it has no received grade, so it counts as the best-priced one that it meets alone, {grade}"
    )
    RESULT_ASSUMED = "its {attribute} was not tested, and counts as just meeting {grade}: {taken}"
    VALUE_STATED = (
        "its grade {grade} has no price, so it counts at the standard's unpriced_value of {value:f}"
    )


AT = {"min": "at least", "max": "at most"}
BEYOND = {"min": "below the minimum", "max": "above the maximum"}
ADVICE = {"own_grade_unpriced": "to blend it up, state its worth as unpriced_value in the standard"}
"""By code, what a person could do about a reason."""
