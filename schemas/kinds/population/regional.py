from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import WHOLE, AgeRange, Diagnostics, Horizon, Levels, Model, Spec, invalid
from schemas.kinds.population.by_sex import MatricesBySex
from schemas.kinds.population.implied_migration import SelectYears
from schemas.shapes import OR_A_DATASET, Course, Matrix, Series

AreaName = Annotated[str, Field(min_length=1, max_length=120, pattern=r"^[^\x00-\x1f./\\*?]+$")]
"""In any script. A dot would break a table's name."""
Members = Annotated[list[Annotated[str, Field(min_length=1, max_length=120)]], Field(min_length=1)]


class AreaData(Model):
    """Counts of the people of many areas, or of one."""

    areas: Annotated[dict[AreaName, MatricesBySex], Field(min_length=1), OR_A_DATASET]
    """By name, people by age in two years or more. One Reference to a dataset stands for them all."""
    select: SelectYears = Field(default_factory=SelectYears)
    """Which counts to use."""
    mergers: dict[AreaName, Members] = Field(default={})
    """By today's area, the former ones whose counts are to be added to its own."""
    step: Annotated[Literal[1, 5], WHOLE] | None = None
    """The years of a step, and the width of the ages. null takes 1 for single ages, and 5 for groups."""


class Parent(Model):
    """An area that is the sum of others."""

    members: Members
    """Areas or other parents, by name. Areas may go by a pattern with * and ?, such as `31???`."""
    totals: MatricesBySex | None = None
    """What they must add up to, by age, in the projected years."""


class AreaAssumptions(Model):
    """For one area, by the age and the year at the start of each step. The last age takes in the open group."""

    survival: MatricesBySex
    """The share who are alive at the end of the step."""
    migration: MatricesBySex
    """Net migrants of the step, per person at its start."""
    child_woman_ratio: Course
    """Children of the first age group per woman, at the end of the step."""
    sex_ratio: Course = 1.05
    """Boys per girl among those children."""


class RegionalSpec(AreaData, Spec):
    """The people of towns or regions by age and sex, from as little as two counts."""

    kind: Literal["regional"]
    """Selects this kind."""
    horizon: Horizon = 25
    """How many years to project, after the last count."""
    method: Literal["pooled", "hamilton-perry", "ipss"] = "pooled"
    """Ours, which alone has bands; the textbook's; or IPSS's regional step on your `assumptions`."""
    totals: MatricesBySex | None = None
    """What all areas must add up to, by age, in the projected years. It may be a scenario's `population`."""
    parents: dict[AreaName, Parent] = Field(default={})
    """Larger areas, such as prefectures."""
    assumptions: dict[AreaName, AreaAssumptions] | None = None
    """For `ipss`, those of each area."""
    mothers: AgeRange | None = None
    """The women of a child-woman ratio. null takes 15-49 in `hamilton-perry`, and 20-44 in `ipss`."""
    levels: Levels = Field(default=[80, 95])
    """The levels of the bands, in percent."""

    @model_validator(mode="after")
    def _fits_the_method(self) -> Self:
        if (self.method == "ipss") != (self.assumptions is not None):
            raise invalid("invalid_value", "`assumptions` and the `method` `ipss` go together.", "assumptions")
        if self.mothers and self.method == "pooled":
            raise invalid("invalid_value", "The `method` `pooled` weighs the women itself. Leave this out.", "mothers")
        return self


class AreaProjection(Model):
    """From the last count on."""

    female: Matrix
    """Women by age."""
    male: Matrix
    """Men by age."""
    total: Series
    """All people."""


class AreaSummary(Model):
    """One area, at the last count and at the end."""

    area: str
    """Its name."""
    people: float
    """At the last count."""
    projected: float
    """At the end."""
    growth: float | None
    """The change, as a share of `people`."""
    share_old: float | None
    """Of those aged 65 and over, at the last count."""
    projected_share_old: float | None
    """The same at the end."""


class RegionalResult(AreaProjection):
    """All areas together, and each. The tables `areas` and `areas_total` have them all, long."""

    areas: dict[str, AreaProjection]
    """By name."""
    parents: dict[str, AreaProjection]
    """The sums of their members."""
    summary: list[AreaSummary]
    """The areas, from the fastest growing down."""


class RegionalDiagnostics(Diagnostics):
    """What the caller's history chose. All but `step` are null in the methods that are not ours."""

    step: int
    """The years of a step."""
    memory: float | None
    """The weight of a five-year period in an area's level, beside the next one's."""
    weight_of_kind: float | None
    """How much lasts of the growth that areas of one kind have beside the whole."""
    weight_of_own: float | None
    """How much lasts of the rest of an area's growth."""
    band_width: float | None
    """What the errors within the history multiply the usual ones by."""
