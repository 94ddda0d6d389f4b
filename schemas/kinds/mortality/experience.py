from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Age, Diagnostics, Levels, Model, Spec
from schemas.kinds.mortality.shared import MortalitySelection, Sex
from schemas.kinds.mortality.standard import StandardSource
from schemas.shapes import Estimate, Matrix, MatrixInput, Series


class Amounts(Model):
    """The same deaths and exposures, with each life weighted by its pension."""

    deaths: MatrixInput
    """The yearly pensions of those who died."""
    exposures: MatrixInput
    """The pensions that were at risk."""
    spread: Annotated[float, Field(ge=0, le=10)] = 1.0
    """The standard deviation of the pensions at one age, over their mean. It widens the intervals."""


class ExperienceSpec(Spec):
    """A scheme's actual deaths against a standard's expected, and the standard adjusted to the scheme."""

    kind: Literal["experience"]
    """Selects this kind."""
    sex: Sex
    """Whose deaths they are."""
    deaths: MatrixInput
    """By age and year."""
    exposures: MatrixInput
    """Person-years, on the same grid."""
    standard: StandardSource
    """The table or projection to compare with."""
    amounts: Amounts | None = None
    """With these, all ratios are by amounts."""
    exposure_type: Literal["central", "initial"] = "central"
    """`initial` exposures count those who die to the end of their year of age, and go with q."""
    select: MortalitySelection = MortalitySelection()
    """The ages and years to use."""
    age_bands: Annotated[list[Age], Field(min_length=1, max_length=151)] | None = None
    """The first age of each band. null takes five-year ones."""
    full_credibility: Annotated[float, Field(ge=1, le=1e9)] = 1082
    """The deaths at which the scheme's own ratio counts in full."""
    levels: Levels = Field(default=[80, 95])
    """The levels of the intervals, in percent."""


class ExperienceResult(Model):
    """Actual over expected."""

    ratio: Estimate
    """Of all ages and years."""
    ratio_by_lives: Estimate
    """The same without `amounts`."""
    actual: float
    """Deaths, or their amounts."""
    expected: float
    """By the standard."""
    by_age: Series
    """The ratio in each band."""
    by_year: Series
    """The ratio in each year."""
    credibility: float
    """The weight of the scheme's ratio, against the standard's 1."""
    factor: float
    """On the standard's rates."""
    probabilities: Matrix
    """The adjusted q, from the scheme's first year on."""


class ExperienceDiagnostics(Diagnostics):
    """How sure the factor is."""

    doubt: float
    """The standard deviation of its log. As a SOURCE, each path draws its own factor by this."""
