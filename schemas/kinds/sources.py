"""A SOURCE: where a kind that builds on rates gets them from."""

from typing import TYPE_CHECKING, Self

from pydantic import model_validator

from schemas.base import Name
from schemas.kinds.fertility.cohort_fertility import CohortFertilitySpec
from schemas.kinds.fertility.fertility_forecast import FertilityForecastSpec
from schemas.kinds.fertility.log_gamma import LogGammaSpec
from schemas.kinds.fertility.marital_fertility import MaritalFertilitySpec
from schemas.kinds.fertility.translation import TranslationSpec
from schemas.kinds.mortality.experience import ExperienceSpec
from schemas.kinds.mortality.life_table import LifeTableSpec
from schemas.kinds.mortality.standard import MortalitySpec, StandardSource
from schemas.kinds.nesting import Source, nested
from schemas.shapes import Course, MatrixInput, SeriesOrMatrix, require_axis

FertilitySpec = CohortFertilitySpec | FertilityForecastSpec
if TYPE_CHECKING:
    NestedMortalitySpec = MortalitySpec | LifeTableSpec | ExperienceSpec
    NestedFertilitySpec = FertilitySpec | LogGammaSpec | MaritalFertilitySpec | TranslationSpec
else:
    NestedMortalitySpec = nested(MortalitySpec | LifeTableSpec | ExperienceSpec)
    NestedFertilitySpec = nested(FertilitySpec | LogGammaSpec | MaritalFertilitySpec | TranslationSpec)


class MortalitySource(StandardSource):
    """A table by ages and years, or a projection: its observed years, and then its projected ones."""

    spec: NestedMortalitySpec | None = None  # type: ignore[assignment]
    """A mortality projection, a life table or a scheme's experience, which is computed within this run."""


class FertilitySource(Source):
    """Rates of all orders together, or a TFR with a pattern, or a spec: its observed years, and then its own."""

    rates: MatrixInput | None = None
    """Births per woman and year, by ages."""
    tfr: Course | None = None
    """A number, or straight lines through a Series."""
    pattern: SeriesOrMatrix | None = None
    """How `tfr` is shared out over the ages: rates, in any unit. Of a Matrix, the last column is taken."""
    spec: NestedFertilitySpec | None = None
    """A kind that gives fertility rates, which is computed within this run."""
    variant: Name | None = None
    """Which of the spec's. null is `medium`, or the only one."""
    resident_factor: Course = 1.0
    """Resident women's rates over these. It is below 1 if these divide all nationals' births by national women only."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self._exactly_one("rates", "tfr", "spec")
        self._together("tfr", "pattern")
        self._only_with("spec", "variant")
        require_axis(self.pattern, "ages", "pattern")
        return self
