"""Mortality that something else builds on, or is compared with."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import WHOLE, Name, invalid
from schemas.kinds.mortality.age_shift import AgeShiftSpec
from schemas.kinds.mortality.gapc import GapcSpec
from schemas.kinds.mortality.horizontal import HorizontalSpec
from schemas.kinds.mortality.lee_carter import LeeCarterSpec
from schemas.kinds.mortality.li_lee import LiLeeSpec
from schemas.kinds.mortality.life_table import LifeTableSpec
from schemas.kinds.mortality.mortality_forecast import MortalityForecastSpec
from schemas.kinds.mortality.tvf import TvfSpec
from schemas.kinds.nesting import Source, nested
from schemas.shapes import Course, MatrixInput, SeriesOrMatrix

MortalitySpec = LeeCarterSpec | AgeShiftSpec | TvfSpec | HorizontalSpec | GapcSpec | LiLeeSpec | MortalityForecastSpec
if TYPE_CHECKING:
    StandardSpec = MortalitySpec | LifeTableSpec
else:
    StandardSpec = nested(MortalitySpec | LifeTableSpec)


class StandardSource(Source):
    """A table by ages and years, or a projection: its observed years, and then its projected ones."""

    rates: MatrixInput | None = None
    """Central death rates m."""
    probabilities: MatrixInput | None = None
    """Probabilities q of dying."""
    spec: StandardSpec | None = None
    """A mortality projection or a life table, which is computed within this run."""
    life_expectancy: Course | None = None
    """With a table: its last year's rates are scaled to this number for good, or to straight lines through a Series."""
    variant: Literal["medium", "high", "low"] | None = None
    """Which of the spec's. null is `medium`, the central one, which alone has sample paths."""
    population: Name | None = None
    """Which of the spec's, if it has several. null takes the only one of that sex, or else the one named as the sex."""

    improvement: SeriesOrMatrix | None = None
    """With a table: the r of q(x,t) = q(x,t-1) (1 - r), from its last year on, by ages, years or both."""
    scale: Annotated[float, Field(gt=0, le=20)] = 1.0
    """A factor on q: 0.8 is a stress of 20%. A final q of 1 stays."""
    age_rating: Annotated[int, Field(ge=-30, le=30), WHOLE] = 0
    """People have the rates of those who are so many years older."""
    by_last_birthday: bool = False
    """For pensions: a row's q is that of people of that age last birthday, who are half a year older than it."""
    select_probabilities: Annotated[list[SeriesOrMatrix], Field(min_length=1, max_length=50)] | None = None
    """For annuities, with `probabilities`: the q of each year after selection, by the age at selection."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self._exactly_one("rates", "probabilities", "spec")
        self._only_with("spec", "variant", "population")
        self._only_with("probabilities", "select_probabilities")
        if self.improvement and (self.life_expectancy is not None or (self.spec and self.spec.kind != "life-table")):
            raise invalid(
                "invalid_value", "A projection or a `life_expectancy` has its own improvement.", "improvement"
            )
        if self.spec and self.life_expectancy is not None:
            raise invalid("invalid_value", "Give a spec its own `target_life_expectancy` instead.", "life_expectancy")
        if self.spec and self.spec.kind in ("life-table", "experience") and (self.variant or self.population):
            raise invalid("invalid_value", "That kind has no variants, and one population.", "spec")
        return self
