"""The rules that every model of the wire format shares."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field
from pydantic_core import PydanticCustomError


class Model(BaseModel):
    """Strict: "5" is not a number, true is not 1, and an unknown field is an error. Docstrings describe fields."""

    model_config = ConfigDict(
        extra="forbid",
        strict=True,
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
        defer_build=True,
    )


def invalid(code: str, message: str, at: str = "") -> PydanticCustomError:
    """An error for a validator to raise. `at` leads from the model to the place at fault, such as "values/3"."""
    return PydanticCustomError("invalid", "{message}", {"code": code, "message": message, "at": at})


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _all_whole(values: Any) -> Any:
    return list(map(_whole, values)) if isinstance(values, list) and float in set(map(type, values)) else values


WHOLE, ALL_WHOLE = BeforeValidator(_whole), BeforeValidator(_all_whole)
"""Let an integer, or those of a list, be written 2000.0, as data frames do. They go after the field's constraints."""

NAME_PATTERN = r"^[A-Za-z0-9_]{1,40}$"


def _not_reserved(name: str) -> str:
    if name == "none":
        raise invalid("invalid_value", "The name `none` is reserved. Choose another.")
    return name


ExactAge = Annotated[int, Field(ge=0, le=150)]
ExactYear = Annotated[int, Field(ge=0, le=9999)]
Age = Annotated[ExactAge, WHOLE]
Year = Annotated[ExactYear, WHOLE]
SomeYears = Annotated[list[Year], Field(max_length=1000)]
YearCount = Annotated[int, Field(ge=1, le=1000), WHOLE]
Horizon = Annotated[int, Field(ge=1, le=500), WHOLE]
Level = Annotated[int, Field(ge=1, le=99), WHOLE]
Levels = Annotated[list[Level], Field(max_length=10)]
PathCount = Annotated[int, Field(ge=0, le=100_000), WHOLE]
Simulations = Annotated[int, Field(ge=20, le=100_000), WHOLE]
Iterations = Annotated[int, Field(ge=1, le=100_000), WHOLE]
Name = Annotated[str, Field(pattern=NAME_PATTERN), AfterValidator(_not_reserved)]
Label = Annotated[str, Field(max_length=200, pattern=r"^[^\x00]*$")]
SuppressedBelow = Annotated[int, Field(ge=1, le=1000), WHOLE]
Seed = Annotated[int, Field(ge=0, le=2**53), WHOLE]


def _ordered(ends: list[int]) -> list[int]:
    if ends[0] > ends[1]:
        raise invalid("invalid_value", f"A range is [first, last], but {ends[0]} is above {ends[1]}.")
    return ends


AgeRange = Annotated[list[Age], Field(min_length=2, max_length=2), AfterValidator(_ordered)]
YearRange = Annotated[list[Year], Field(min_length=2, max_length=2), AfterValidator(_ordered)]


class Spec(Model):
    """What every kind's spec has."""

    kind: str
    label: Label | None = None
    """Your own text, to find the run by."""
    accept: Annotated[list[Annotated[str, Field(pattern=NAME_PATTERN)]], Field(max_length=100)] = Field(default=[])
    """Codes of warnings, or of a screen's refusals, that you have checked and mean. They hold for the whole run."""
    tables: Annotated[list[Label], Field(min_length=1, max_length=100)] | None = Field(
        default=None, exclude_if=lambda names: names is None
    )
    """Keeps only these parts of the result, by their dotted paths. `*` stands for any one name."""


class RunWarning(Model):
    """Something that was assumed or repaired, or a reason to distrust the result."""

    code: str
    """Stable and documented."""
    message: str
    """What happened, where, and what to do about it."""


class Diagnostics(Model):
    """What every kind's diagnostics have."""

    warnings: list[RunWarning]
    """Read these before using the result."""
    accepted: list[RunWarning] = Field(default=[])
    """What was found, but is named in `accept`."""
