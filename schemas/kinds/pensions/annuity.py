from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import WHOLE, Age, Diagnostics, Model, PathCount, Year, invalid
from schemas.kinds.pensions.terms import Benefit, Valuation
from schemas.shapes import Matrix, Paths

Months = Annotated[int, Field(ge=0, le=11), WHOLE]


class AnnuitySpec(Benefit, Valuation):
    """Annuity factors: the present value of 1 a year for as long as a person, or a couple, lives."""

    kind: Literal["annuity"]
    """Selects this kind."""
    ages: Annotated[list[Age], Field(min_length=1, max_length=151)] = Field(default=[65])
    """Ages at the valuation."""
    years: Annotated[list[Year], Field(min_length=1, max_length=200)] | None = None
    """Valuations are on 1 January of these. null is the first projected year, or a table's first."""
    months: Months = 0
    """Added to each of `ages`."""
    keep_paths: PathCount = 0
    """Stores the factors of so many paths, as the table `paths.factors`."""

    @model_validator(mode="after")
    def _months_are_exact(self) -> Self:
        if self.months and self.age_basis != "exact":
            raise invalid("invalid_value", "`months` are for exact ages. Leave `age_basis` out.", "months")
        return self


class AnnuityPaths(Model):
    """The paths that were kept."""

    factors: Paths
    """By age and year of valuation."""


class AnnuityResult(Model):
    """The factors."""

    factors: Matrix
    """By age and year of valuation, with bands if the source has paths."""
    one_in_200: Matrix | None = None
    """The factor that one path in 200 passes, over the whole run-off. null without paths."""
    paths: AnnuityPaths | None = None
    """null without `keep_paths`."""


class AnnuityDiagnostics(Diagnostics):
    """What the factors rest on. The projection's warnings are here too."""

    paths: int
    """How many sample paths."""
    closing_age: int
    """From this age on, a person keeps the rate of the open group."""
    last_year_used: int
    """The last year whose rates were needed."""
