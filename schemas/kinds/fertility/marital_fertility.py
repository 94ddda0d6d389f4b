from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import WHOLE, Age, Diagnostics, Horizon, Model, Spec, Year, invalid
from schemas.kinds.fertility.shared import SingleOrder
from schemas.shapes import Matrix, MatrixInput, NumberOrSeries, Series, require_axis

Count = Annotated[float, Field(ge=0, le=1e12)]


class MaritalBirthsRow(Model):
    """The births of one order, in one year of marriage, to the women of one cohort who married at one age."""

    order: SingleOrder
    """The birth order."""
    cohort: Year
    """The women's year of birth."""
    age_at_marriage: Age
    """In completed years."""
    duration: Age
    """Completed years of marriage, from 0."""
    marriages: Count
    """How many married. The same in all of a group's rows."""
    births: Count | None
    """In the unit of `marriages`. A row that is absent or null is unobserved, so give zeros too."""


class MaritalFertilitySpec(Spec):
    """Ogura's model: fertility from first marriages and births by duration, taken apart and projected."""

    kind: Literal["marital-fertility"]
    """Selects this kind."""
    first_marriages: MatrixInput
    """First-marriage rates by single ages up to 50, with null where unobserved. It sets the ages and the cohorts."""
    births: Annotated[list[MaritalBirthsRow], Field(min_length=1)] | None = None
    """Births by duration of marriage."""
    marital_fertility: Annotated[dict[SingleOrder, MatrixInput], Field(min_length=1)] | None = None
    """In place of `births`: by order, completed births per marriage, by age at marriage and cohorts."""
    marriage_factor: Annotated[float, Field(ge=0.1, le=10)] = 1.0
    """Scales marriages, for unreported ones. Ogura takes 1.25. A given `marital_fertility` is per scaled marriage."""
    marriage_fit: Literal["pooled", "separate"] = "pooled"
    """Unobserved marriages come from log-gamma fits, in which cohorts borrow from each other, or stand alone."""
    pool_ages: Annotated[int, Field(ge=0, le=10), WHOLE] = 2
    """The shape of births by duration is also fitted to the ages at marriage within this many years. Ogura takes 0."""
    smooth: bool = False
    """Takes the regression's value in every cell, as Ogura does, and not only in the missing ones."""
    base_cohort: Year | None = None
    """Changes are measured from this cohort. null takes the first. Its couples' births are the expected ones."""
    reference_cohort: Year | None = None
    """The variants go on to this cohort, which later ones repeat. null takes those aged 15 in the last year."""
    horizon: Horizon = 50
    """How many years of period rates to give, after the last observed one."""
    dissolution_coefficient: NumberOrSeries | None = None
    """The effect of divorce, widowhood and remarriage: a number, or straight lines through cohorts. null takes 1."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.births is None) == (self.marital_fertility is None):
            raise invalid("invalid_value", "Give either `births` or `marital_fertility`.")
        require_axis(self.dissolution_coefficient, "cohorts", "dissolution_coefficient")
        return self


class MaritalBirths(Model):
    """Births of one order, or of all the orders that were given, by cohorts."""

    marital_fertility: Matrix
    """Completed births per marriage, by age at marriage."""
    completed: Series
    """Births per woman."""
    with_base_marriages: Series
    """The same if each cohort had married as the base cohort did."""
    marriage_effect: Series
    """The part of the change since the base cohort that is due to marriage."""
    marital_effect: Series
    """The rest, which is due to fertility within marriage."""
    rates: Matrix | None
    """Births per woman, by her age. null without births by duration."""


class DurationShape(Model):
    """The shape of births by duration, over the span from marriage to age 50."""

    order: str
    """The birth order."""
    age_at_marriage: int
    """In completed years."""
    alpha: float
    """Of the beta density."""
    beta: float
    """Of the beta density."""
    delta: float
    """Of the exponential density."""
    exponential_share: float
    """C_K / (C_M + C_K), for all cohorts together."""
    converged: bool
    """Whether the likelihood reached its maximum."""


class MaritalVariant(Model):
    """One future. By cohorts up to the reference cohort, `completed` is (1 - `never_married`) times the next three."""

    never_married: Series
    """The share never married at 50."""
    expected_births: Series
    """Per couple, if at each age at marriage they had the base cohort's births."""
    marital_coefficient: Series
    """Couples' births over the expected ones."""
    dissolution_coefficient: Series
    """As given."""
    completed: Series
    """Births per woman."""
    mean_age_at_marriage: Series
    """At first marriage."""
    first_marriages: Matrix
    """By age and cohorts."""
    rates: Matrix | None
    """Births per woman by her age, in the projected years. null without births by duration."""
    tfr: Series | None
    """Their sum."""


class MaritalVariants(Model):
    """They differ only in the years after the data."""

    high: MaritalVariant
    """More and earlier marriages, and more births to couples."""
    medium: MaritalVariant
    """The factors' trends, damped."""
    low: MaritalVariant
    """The reverse of `high`."""


class MaritalFertilityResult(MaritalBirths):
    """All the given orders together, and each."""

    orders: dict[str, MaritalBirths]
    """By birth order."""
    first_marriages: Matrix
    """The completed schedules, before `marriage_factor`."""
    ever_married: Series
    """Their sums."""
    shapes: list[DurationShape]
    """Empty without births by duration."""
    variants: MaritalVariants | None = None
    """The projection to the reference cohort."""


class MaritalFertilityDiagnostics(Diagnostics):
    """How much of each cohort is known."""

    base_cohort: int
    """The one that was used."""
    share_of_marriages_observed: Series
    """By cohorts."""
    share_from_regression: Series
    """The share of each cohort's fertility that lies in cells without an estimate of their own."""
    reference_cohort: int | None = None
    """The one that was used."""
    last_observed_year: int | None = None
    """That of `first_marriages`. The period rates begin in the year after."""
