"""A SOURCE: where a kind that builds on rates gets them from."""

from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, get_args

from pydantic import Discriminator, Tag, model_validator

from schemas.base import Model, Name, Spec, invalid
from schemas.kinds.fertility.cohort_fertility import CohortFertilitySpec
from schemas.kinds.fertility.fertility_forecast import FertilityForecastSpec
from schemas.kinds.fertility.log_gamma import LogGammaSpec
from schemas.kinds.fertility.marital_fertility import MaritalFertilitySpec
from schemas.kinds.fertility.translation import TranslationSpec
from schemas.kinds.mortality.age_shift import AgeShiftSpec
from schemas.kinds.mortality.gapc import GapcSpec
from schemas.kinds.mortality.horizontal import HorizontalSpec
from schemas.kinds.mortality.lee_carter import LeeCarterSpec
from schemas.kinds.mortality.li_lee import LiLeeSpec
from schemas.kinds.mortality.life_table import LifeTableSpec
from schemas.kinds.mortality.mortality_forecast import MortalityForecastSpec
from schemas.kinds.mortality.tvf import TvfSpec
from schemas.shapes import Course, MatrixInput, SeriesOrMatrix, require_axis


def by_kind(specs: Any) -> Any:
    """A union of specs that is told apart by `kind`. Its branches are named in brackets, which errors leave out."""
    kinds: dict[str, type[Spec]] = {get_args(each.model_fields["kind"].annotation)[0]: each for each in get_args(specs)}

    def branch(spec: Any) -> str:
        return f"({spec.get('kind') if isinstance(spec, dict) else getattr(spec, 'kind', None)})"

    message = f"`kind` must be one of {', '.join(f'`{kind}`' for kind in kinds)} here"
    told = Discriminator(branch, custom_error_type="unknown_kind", custom_error_message=message)
    return Annotated[reduce(or_, (Annotated[each, Tag(f"({kind})")] for kind, each in kinds.items())), told]


MortalitySpec = LeeCarterSpec | AgeShiftSpec | TvfSpec | HorizontalSpec | GapcSpec | LiLeeSpec | MortalityForecastSpec
FertilitySpec = CohortFertilitySpec | FertilityForecastSpec
if TYPE_CHECKING:
    NestedMortalitySpec = MortalitySpec | LifeTableSpec
    NestedFertilitySpec = FertilitySpec | LogGammaSpec | MaritalFertilitySpec | TranslationSpec
else:
    NestedMortalitySpec = by_kind(MortalitySpec | LifeTableSpec)
    NestedFertilitySpec = by_kind(FertilitySpec | LogGammaSpec | MaritalFertilitySpec | TranslationSpec)


class Source(Model):
    """What all sources have."""

    hold_last_year: bool = False
    """Lets the last year's values go on for as long as they are needed."""

    def _exactly_one(self, *names: str) -> None:
        if sum(getattr(self, name) is not None for name in names) != 1:
            raise invalid("invalid_value", f"Give exactly one of {', '.join(f'`{name}`' for name in names)}.")

    def _together(self, first: str, second: str) -> None:
        self._only_with(first, second)
        self._only_with(second, first)

    def _only_with(self, needed: str, *names: str) -> None:
        for name in names:
            if getattr(self, name) is not None and getattr(self, needed) is None:
                raise invalid("invalid_value", f"`{name}` needs `{needed}`.", name)


class MortalitySource(Source):
    """A table by ages and years, or a projection: its observed years, and then its projected ones."""

    rates: MatrixInput | None = None
    """Central death rates m."""
    probabilities: MatrixInput | None = None
    """Probabilities q of dying."""
    spec: NestedMortalitySpec | None = None
    """A mortality projection or a life table, which is computed within this run."""
    life_expectancy: Course | None = None
    """With a table: its last year's rates are scaled to this number for good, or to straight lines through a Series."""
    variant: Literal["medium", "high", "low"] | None = None
    """Which of the spec's. null is `medium`, the central one, which alone has sample paths."""
    population: Name | None = None
    """Which of the spec's, if it has several. null takes the only one of that sex, or else the one named as the sex."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self._exactly_one("rates", "probabilities", "spec")
        self._only_with("spec", "variant", "population")
        if self.spec and self.life_expectancy is not None:
            raise invalid("invalid_value", "Give a spec its own `target_life_expectancy` instead.", "life_expectancy")
        if isinstance(self.spec, LifeTableSpec) and (self.variant or self.population):
            raise invalid("invalid_value", "A life table has no variants, and one population.", "spec")
        return self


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
