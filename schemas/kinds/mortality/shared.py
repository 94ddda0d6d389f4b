"""What the mortality kinds share: their data, and the options and results of a projection."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import (
    WHOLE,
    Age,
    AgeRange,
    Diagnostics,
    Horizon,
    Level,
    Levels,
    Model,
    Name,
    PathCount,
    Seed,
    SomeYears,
    Spec,
    SuppressedBelow,
    Year,
    YearRange,
    invalid,
)
from schemas.shapes import Matrix, MatrixInput, Paths, Series

Sex = Literal["female", "male", "total"]


class MortalitySelection(Model):
    """Cuts the data, after any pooling. Both ends are included."""

    ages: AgeRange | None = None
    """[first, last]. If this cuts off the oldest ages, the last one kept is closed."""
    years: YearRange | None = None
    """[first, last]."""


class MortalityData(Model):
    """One population's mortality: `deaths` with `exposures`, or `rates`, or `probabilities`."""

    sex: Sex
    """It sets the rule for infants."""
    deaths: MatrixInput | None = None
    """Deaths by age and year."""
    exposures: MatrixInput | None = None
    """Person-years lived, on the grid of `deaths`."""
    rates: MatrixInput | None = None
    """Central death rates m."""
    probabilities: MatrixInput | None = None
    """Probabilities q of dying within each age group."""
    open_age: Age | None = None
    """Pools the ages from here up, if the data go higher. null keeps the data's own last age."""
    select: MortalitySelection = MortalitySelection()
    """The ages and years to use."""
    a0: Literal["andreev-kingkade", "coale-demeny"] = "andreev-kingkade"
    """The rule for the time that infants live in the year of their death."""
    suppressed_below: SuppressedBelow | None = None
    """Deaths below this count are null, as some publishers have it. 1 says that none are, and null looks for it."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.require_one_source()
        return self

    def require_one_source(self) -> None:
        given = [name for name in ("deaths", "exposures", "rates", "probabilities") if getattr(self, name)]
        if given not in (["deaths", "exposures"], ["rates"], ["probabilities"]):
            found = " and ".join(f"`{name}`" for name in given) or "none of them"
            message = f"Give `deaths` with `exposures`, or `rates`, or `probabilities`. This spec has {found}."
            raise invalid("invalid_value", message)


class ProjectionData(MortalityData):
    """One population's mortality, as a projection takes it."""

    open_age: Age | None = 100
    """Pools the ages from here up, if the data go higher. null keeps the data's own last age."""


Populations = Annotated[dict[Name, ProjectionData], Field(min_length=1, max_length=100)]


class MortalityOutlook(Spec):
    """The options of every mortality projection."""

    exclude_years: SomeYears = Field(default=[])
    """Years to leave out of the fit, such as those of a pandemic."""
    horizon: Horizon = 50
    """How many years to project, after the last observed one."""
    levels: Levels = Field(default=[80, 95])
    """The levels of the bands, in percent."""
    report_ages: Annotated[list[Age], Field(min_length=1, max_length=151)] = Field(default=[0, 65])
    """The ages at which to give life expectancy."""
    variant_level: Level = 99
    """The high and low variants follow the ends of this interval, in percent."""
    seed: Seed = 0
    """Seeds whatever is random."""
    simulations: PathCount = 0
    """How many sample paths the bands come from. With 0 they come from the quantiles of k."""
    keep_paths: PathCount = 0
    """Stores this many of the paths, as the tables `paths.rates` and `paths.life_expectancy`."""
    closing_age: Annotated[int, Field(ge=1, le=130), WHOLE] | None = None
    """Where `probabilities` and cohort tables end, with q = 1. null is the open age of `rates`, or else 110."""
    improvement_base_year: Year | None = None
    """Asks for `improvement_rates` since this year, observed or projected."""
    cohorts: YearRange | None = None
    """Asks for the life tables of those born in [first, last]."""
    graduate: bool = False
    """Graduates the rates from age 30 before their rectangularization is measured. Other tables stay as they are."""


class Bootstrapped(Model):
    """The option of models that can be refitted."""

    bootstrap: Annotated[int, Field(ge=0, le=5000), WHOLE] = 0
    """Refits to resampled data this often, and shares the paths out among the refits. Each has one at least."""


class Rectangularization(Model):
    """How rectangular the survival curve l is, with l(0) = 1. Extrema are sought above age 40."""

    fixed_rectangle: Series
    """The mean of l over the ages 0-100."""
    fastest_decline: Series
    """The maximum of -l'."""
    sharpest_corner: Series
    """The maximum of -l''. It needs graduated rates."""
    quickest_plateau: Series
    """The maximum of l''. It needs graduated rates."""
    prolate_index: Series
    """The sine of the angle of the line between those two points. It needs graduated rates."""
    interquartile_range: Series
    """Of the age at death."""
    standard_deviation: Series
    """Of the age at death."""
    gini: Series
    """The Gini coefficient of the length of life."""
    keyfitz_h: Series
    """The life table's entropy: the elasticity of life expectancy to mortality at all ages."""


class CohortTables(Model):
    """Life tables by year of birth, to the closing age: observed rates, and after them projected ones."""

    mx: Matrix
    """Central death rates."""
    qx: Matrix
    """Probabilities of dying."""
    lx: Matrix
    """Survivors, from 1 at the first age whose rates, and all later ones, are known."""
    ex: Matrix
    """Cohort life expectancy."""
    life_expectancy: Matrix
    """The same at `report_ages`, with bands if there are paths."""


class MortalityFuture(Model):
    """One course of future mortality."""

    rates: Matrix
    """Central death rates m in the projected years."""
    life_expectancy: Matrix
    """Period life expectancy at `report_ages` in the projected years."""
    probabilities: Matrix
    """Probabilities q of dying, up to the closing age."""
    improvement_rates: Matrix | None
    """The r for which q(x,t) = q(x,base) (1 - r)^(t - base). null without `improvement_base_year`."""
    cohorts: CohortTables | None
    """null unless `cohorts` asks for them."""
    rectangularization: Rectangularization | None
    """null unless the ages are single, from 0 to 75 or more."""


class MortalityVariants(Model):
    """The projections at the two ends of the interval `variant_level`."""

    high: MortalityFuture
    """High mortality: shorter lives."""
    low: MortalityFuture
    """Low mortality: longer lives."""


class MortalityPaths(Model):
    """The paths that were kept."""

    rates: Paths
    """Central death rates m."""
    life_expectancy: Paths
    """At `report_ages`."""


class MortalityProjectionResult(MortalityFuture):
    """What every mortality projection returns."""

    variants: MortalityVariants
    """High and low mortality."""
    observed_life_expectancy: Matrix
    """Life expectancy by the observed rates, in the fitted years."""
    paths: MortalityPaths | None
    """null without `keep_paths`."""


class MortalityDiagnostics(Diagnostics):
    """What the bands rest on."""

    paths: int
    """How many sample paths. 0 if the bands come from the quantiles of k."""
    refits: int
    """How many refits of the bootstrap succeeded."""
