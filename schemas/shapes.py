"""The few shapes that all data and results are made of."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Literal, Self
from uuid import UUID

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    Discriminator,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    InstanceOf,
    Tag,
    model_validator,
)
from pydantic.json_schema import JsonSchemaValue, SkipJsonSchema
from pydantic_core import CoreSchema, core_schema

from schemas.base import ALL_WHOLE, WHOLE, ExactAge, ExactYear, Model, RunWarning, Year, invalid

_LARGEST_VALUE = 1e100


@dataclass(frozen=True)
class _Cells:
    """Nested lists of numbers and nulls on the wire, and an array with NaN in memory.

    Arrays pass through untouched in both directions, so that orjson can write a large result at once.
    """

    depth: int

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        cell = core_schema.float_schema(strict=True, allow_inf_nan=False, ge=-_LARGEST_VALUE, le=_LARGEST_VALUE)
        schema: CoreSchema = core_schema.nullable_schema(cell)
        for _ in range(self.depth):
            schema = core_schema.list_schema(schema, strict=True, fail_fast=True)
        as_is = core_schema.plain_serializer_function_ser_schema(lambda array: array)
        return core_schema.no_info_wrap_validator_function(self._validate, schema, serialization=as_is)

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        described: JsonSchemaValue = {"type": ["number", "null"]}
        for _ in range(self.depth):
            described = {"type": "array", "items": described}
        return described

    def _validate(self, value: Any, check: core_schema.ValidatorFunctionWrapHandler) -> NDArray[np.float64]:
        if isinstance(value, np.ndarray):
            if np.isinf(value).any():
                raise invalid("not_finite", "A table holds an infinite value.")
            return np.ascontiguousarray(value, dtype=np.float64)
        if isinstance(value, list) and value and all(isinstance(row, list) == (self.depth == 1) for row in value):
            wanted = "a Series, with one number per label" if self.depth == 1 else "a Matrix, with a row per age"
            raise invalid("shape_mismatch", f"This must be {wanted}.")
        rows = check(value)
        for i, row in enumerate(rows if self.depth == 2 else ()):
            if len(row) != len(rows[0]):
                message = f"Row {i} has {len(row)} values, but row 0 has {len(rows[0])}. Use null for an empty cell."
                raise invalid("shape_mismatch", message, str(i))
        return np.array(rows, dtype=np.float64, ndmin=self.depth)


Vector = Annotated[NDArray[np.float64], _Cells(1)]
Grid = Annotated[NDArray[np.float64], _Cells(2)]
Ages = Annotated[list[ExactAge], Field(min_length=1, fail_fast=True), ALL_WHOLE]
Years = Annotated[list[ExactYear], Field(min_length=1, fail_fast=True), ALL_WHOLE]
Per = Annotated[float, Field(ge=1e-9, le=1e9)]
Period = Annotated[int, Field(ge=1, le=25), WHOLE]
LastAge = Literal["open", "closed"]
LastWidth = Annotated[int, Field(ge=1, le=151), WHOLE]
AgeBasis = Literal["completed", "reached", "nearest"]
Day = Annotated[str, Field(pattern=r"^(0[1-9]|1[0-2])-(0[1-9]|[12][0-9]|3[01])$")]
UnknownAge = Annotated[list[Annotated[float, Field(ge=-1e15, le=1e15)] | None], Field(min_length=1, max_length=10_000)]


def _unset(value: object) -> bool:
    return value is None


class MatrixBand(Model):
    """The ends of an interval, each shaped like the Matrix's `values`."""

    lower: Grid
    """The lower ends."""
    upper: Grid
    """The upper ends."""


class SeriesBand(Model):
    """The ends of an interval, each shaped like the Series' `values`."""

    lower: Vector
    """The lower ends."""
    upper: Vector
    """The upper ends."""


class Table(Model):
    """What a Matrix and a Series share. Fields that are not set are left out of the JSON."""

    years: Years | None = Field(default=None, exclude_if=_unset)
    """Calendar years, increasing."""
    cohorts: Years | None = Field(default=None, exclude_if=_unset)
    """Years of birth, increasing, in place of `years`."""
    last_age: LastAge | None = Field(default=None, exclude_if=_unset)
    """Whether the last age means "and over". Left out, death rates and counts are open, and q below 1 is closed."""
    per: Per | None = Field(default=None, exclude_if=_unset)
    """The unit of an input: 1000 for rates per 1,000. Values are divided by it."""
    period: Period | None = Field(default=None, exclude_if=_unset)
    """Each value is the yearly mean of so many years, from its label on: 5 for 2015-2019. Left out, it is 1."""
    last_width: LastWidth | None = Field(default=None, exclude_if=_unset)
    """The years in a closed last age group: 10 for 40-49. Left out, it is as wide as the one before."""
    age_basis: AgeBasis | None = Field(default=None, exclude_if=_unset)
    """Whether an age is in `completed` years, the default; that `reached` in the year; or at the `nearest` birthday."""
    date: Day | None = Field(default=None, exclude_if=_unset)
    """The month and day of a count of people, such as `10-01`. One on `12-31` starts the next year."""
    unknown_age: UnknownAge | None = Field(default=None, exclude_if=_unset)
    """The counts that have no age, one for each column. They are shared out in proportion."""
    warnings: Annotated[list[RunWarning], Field(max_length=1000)] | None = Field(default=None, exclude_if=_unset)
    """Doubts from the reading of its file, which a Reference brings along. The run repeats them."""

    def _require_ages(self, has_ages: bool, columns: int) -> None:
        for name in ("last_width", "unknown_age"):
            if getattr(self, name) and not has_ages:
                raise invalid("invalid_value", f"`{name}` is about `ages`, and this table has none.", name)
        if self.unknown_age and len(self.unknown_age) != columns:
            message = f"`unknown_age` has {len(self.unknown_age)} counts for {columns} column(s). Give one for each."
            raise invalid("shape_mismatch", message, "unknown_age")
        if self.last_width and self.last_age == "open":
            raise invalid("invalid_value", "An open last group has no `last_width`. Leave one out.", "last_width")

    def _one_axis(self, *names: str) -> tuple[str, list[int]]:
        given = [(name, labels) for name in names if (labels := getattr(self, name)) is not None]
        if len(given) != 1:
            raise invalid("invalid_value", f"Give exactly one of {', '.join(f'`{name}`' for name in names)}.")
        _require_increasing(*given[0])
        if self.period and self.period > 1:
            _require_periods(self.years, self.period)
        return given[0]


def _require_periods(years: list[int] | None, period: int) -> None:
    if years is None:
        raise invalid("invalid_value", "`period` is the length of `years`, and this table has none.", "period")
    for i, (before, year) in enumerate(pairwise(years), start=1):
        if year - before < period:
            message = (
                f"With a `period` of {period}, the years from {before} and from {year} overlap. "
                "Keep periods that do not, or label each by its middle year and leave `period` out."
            )
            raise invalid("invalid_value", message, f"years/{i}")


def _require_increasing(name: str, labels: list[int]) -> None:
    if labels == sorted(set(labels)):
        return
    for i, (before, label) in enumerate(pairwise(labels), start=1):
        if label <= before and label in labels[:i]:
            raise invalid("labels_not_increasing", f"`{name}` has {label} twice. Give each once.", f"{name}/{i}")
        if label < before:
            message = f"`{name}` must increase, but {label} follows {before}. Sort the labels and the values together."
            raise invalid("labels_not_increasing", message, f"{name}/{i}")


class Matrix(Table):
    """A row per age, and a column per year or cohort."""

    ages: Ages
    """The first age of each group, increasing. A group runs up to the next age."""
    values: Grid
    """A row per age. null is unobserved or undefined, never zero."""
    bands: dict[str, MatrixBand] | None = Field(default=None, exclude_if=_unset)
    """Intervals by level in percent. They play no part in an input."""

    @model_validator(mode="after")
    def _labels_fit(self) -> Self:
        axis, times = self._one_axis("years", "cohorts")
        _require_increasing("ages", self.ages)
        rows, columns = self.values.shape
        if (rows, columns) != (len(self.ages), len(times)):
            turned = (columns, rows) == (len(self.ages), len(times))
            message = (
                f"`values` is {rows} x {columns}, but {len(self.ages)} ages by {len(times)} {axis} "
                f"make {len(self.ages)} x {len(times)}. "
            ) + (f"It seems to be {axis} by ages: transpose it." if turned else "Give a row per age.")
            raise invalid("shape_mismatch", message, "values")
        self._require_ages(True, columns)
        return self


class Series(Table):
    """Values over years, cohorts or ages."""

    ages: Ages | None = Field(default=None, exclude_if=_unset)
    """The first age of each group, increasing, in place of `years`."""
    values: Vector
    """One per label. null is unobserved or undefined, never zero."""
    bands: dict[str, SeriesBand] | None = Field(default=None, exclude_if=_unset)
    """Intervals by level in percent. They play no part in an input."""

    @model_validator(mode="after")
    def _labels_fit(self) -> Self:
        axis, labels = self._one_axis("years", "cohorts", "ages")
        if len(self.values) != len(labels):
            raise invalid("shape_mismatch", f"There are {len(self.values)} values for {len(labels)} {axis}.", "values")
        self._require_ages(axis == "ages", 1)
        return self


class Paths(Model):
    """Sample paths, which are too large for a run's JSON. Fetch them from the run's tables, by this one's name."""

    paths: int
    """How many there are."""
    ages: Ages
    """Each path's rows."""
    years: Years
    """Each path's columns."""
    cells: SkipJsonSchema[InstanceOf[np.ndarray]] = Field(exclude=True, repr=False)
    """Single-precision numbers by path, age and year. They are stored apart."""


class Estimate(Model):
    """One figure."""

    value: float | None
    """The best estimate. null if it is undefined."""
    bands: dict[str, list[float | None]]
    """By level in percent, the lower and the upper end."""


def require_axis(series: object, axis: str, name: str) -> None:
    """For a model's validator: refuses its field `name` if that is a Series over another axis."""
    if isinstance(series, Series) and getattr(series, axis) is None:
        raise invalid("invalid_value", f"`{name}` must run over `{axis}`.", name)


class Overrides(Model):
    """What whoever names a table may say of it, in place of what it says itself."""

    per: Per | None = None
    """The unit, as in a Matrix."""
    last_age: LastAge | None = None
    """As in a Matrix, in place of what the table says."""
    period: Period | None = None
    """The same."""
    last_width: LastWidth | None = None
    """The same."""
    age_basis: AgeBasis | None = None
    """The same."""
    date: Day | None = None
    """The same."""
    unknown_age: UnknownAge | None = None
    """The same. Zeros leave those of unknown age out."""
    year: Year | None = None
    """Makes a Matrix of this one year of a table by age alone."""


class Reference(Overrides):
    """A table of a dataset or of an earlier run, in place of a Matrix or Series. It is copied in at submission."""

    dataset: Annotated[UUID, Field(strict=False)] | None = None
    """The id of a dataset."""
    run: Annotated[UUID, Field(strict=False)] | None = None
    """Or that of a run that has succeeded."""
    table: str
    """The table's name. In a run that is its dotted path in `result`, such as `rates` or `variants.high.rates`."""

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.dataset is None) == (self.run is None):
            raise invalid("invalid_value", "Give either `dataset` or `run`.")
        return self


class AreasReference(Overrides):
    """All the areas of a dataset, whose tables are named for an area and a sex. They are copied in at submission."""

    dataset: Annotated[UUID, Field(strict=False)]
    """The id of a dataset."""
    table: Annotated[str, Field(max_length=2000)] | None = None
    """Which areas, as patterns with * and ?, joined by commas: `31???,32???`. null takes all."""


class RunReference(Model):
    """A run that has succeeded, in place of a nested spec. Its spec is copied in at submission."""

    run: Annotated[UUID, Field(strict=False)]
    """Its id."""


class _OrReference:
    """Documents that a Reference may stand here. References are resolved first, so no model ever holds one."""

    def __init__(self, form: type[Model] = Reference) -> None:
        self._form = form

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        self._form.model_rebuild()
        return {"anyOf": [handler(schema), handler(core_schema.union_schema([self._form.__pydantic_core_schema__]))]}


OR_A_DATASET, OR_A_RUN = _OrReference(AreasReference), _OrReference(RunReference)

MatrixInput = Annotated[Matrix, _OrReference()]
SeriesInput = Annotated[Series, _OrReference()]


def _over_years(course: object) -> object:
    if isinstance(course, Series) and course.years is None:
        raise invalid("invalid_value", "It must run over `years`.")
    return course


def _number_or_series(value: Any) -> str:
    return "(series)" if isinstance(value, dict | Series) else "(number)"


def _series_or_matrix(value: Any) -> str:
    two_axes = isinstance(value, dict) and value.get("ages") and (value.get("years") or value.get("cohorts"))
    return "(matrix)" if two_axes or isinstance(value, Matrix) else "(series)"


_NumberOrSeries = Annotated[
    Annotated[float, Field(ge=-1e15, le=1e15), Tag("(number)")] | Annotated[Series, Tag("(series)")],
    Discriminator(_number_or_series),
]
NumberOrSeries = Annotated[_NumberOrSeries, _OrReference()]
Course = Annotated[_NumberOrSeries, AfterValidator(_over_years), _OrReference()]
"""One number for all years, or a Series by years."""

SeriesOrMatrix = Annotated[
    Annotated[Series, Tag("(series)")] | Annotated[Matrix, Tag("(matrix)")],
    Discriminator(_series_or_matrix),
    _OrReference(),
]
