"""What the mortality kinds share: their data, and the options and results of a projection."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Age, AgeRange, Horizon, Level, Model, Seed, Spec, YearRange, invalid
from schemas.shapes import Matrix, MatrixInput


class MortalitySelection(Model):
    """Cuts the data, after any pooling. Both ends are included."""

    ages: AgeRange | None = None
    """[first, last]. If this cuts off the oldest ages, the last one kept is closed."""
    years: YearRange | None = None
    """[first, last]."""


class MortalityData(Model):
    """One population's mortality: `deaths` with `exposures`, or `rates`, or `probabilities`."""

    sex: Literal["female", "male", "total"]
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

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [name for name in ("deaths", "exposures", "rates", "probabilities") if getattr(self, name)]
        if given not in (["deaths", "exposures"], ["rates"], ["probabilities"]):
            found = " and ".join(f"`{name}`" for name in given) or "none of them"
            message = f"Give `deaths` with `exposures`, or `rates`, or `probabilities`. This spec has {found}."
            raise invalid("invalid_value", message)
        return self


class MortalityProjectionSpec(MortalityData, Spec):
    """The options of every mortality projection."""

    open_age: Age | None = 100
    """Pools the ages from here up, if the data go higher. null keeps the data's own last age."""
    horizon: Horizon = 50
    """How many years to project, after the last observed one."""
    levels: Annotated[list[Level], Field(max_length=10)] = Field(default=[80, 95])
    """The levels of the bands, in percent."""
    report_ages: Annotated[list[Age], Field(min_length=1, max_length=151)] = Field(default=[0, 65])
    """The ages at which to give life expectancy."""
    variant_level: Level = 99
    """The high and low variants follow the ends of this interval of k, in percent."""
    seed: Seed = 0
    """Seeds whatever is random, such as the bootstrap of Komatsu's curve."""


class MortalityFuture(Model):
    """One course of future mortality."""

    rates: Matrix
    """Central death rates m in the projected years."""
    life_expectancy: Matrix
    """Period life expectancy at `report_ages` in the projected years."""


class MortalityVariants(Model):
    """The projections at the two ends of the interval of k."""

    high: MortalityFuture
    """High mortality: shorter lives."""
    low: MortalityFuture
    """Low mortality: longer lives."""


class MortalityProjectionResult(MortalityFuture):
    """What every mortality projection returns."""

    variants: MortalityVariants
    """High and low mortality."""
    observed_life_expectancy: Matrix
    """Life expectancy by the observed rates, in the fitted years."""
