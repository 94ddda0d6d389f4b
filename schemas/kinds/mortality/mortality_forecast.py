from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Model, Name, Simulations, invalid
from schemas.kinds.mortality.shared import (
    MortalityDiagnostics,
    MortalityOutlook,
    MortalityProjectionResult,
    ProjectionData,
    Sex,
)
from schemas.shapes import Matrix, Series


class ForecastPopulation(ProjectionData):
    """One population's mortality, and what else you know of it."""

    area: Name | None = None
    """The sexes of one area share their shocks and paces, and stay apart. null tells the area from the name."""
    wider_population: ProjectionData | None = None
    """A large population of the same sex, such as a town's country, to borrow from. Its grid may differ."""


ForecastPopulations = Annotated[dict[Name, ForecastPopulation], Field(min_length=1, max_length=100)]


class MortalityForecastSpec(ForecastPopulation, MortalityOutlook):
    """Our recommended mortality forecast, for one population or several coherently. It needs no tuning."""

    kind: Literal["mortality-forecast"]
    """Selects this kind."""
    populations: ForecastPopulations | None = None
    """By name, all with the same ages and years. Give both sexes if you can. Or give one's fields in its place."""
    sex: Sex | None = None  # type: ignore[assignment]
    """That of one population that is given without `populations`. It is also its name in the result."""
    find_shocks: bool = True
    """Leaves out years whose mortality lies far above its course, up to four in a row, and single ones far below."""
    simulations: Simulations = 1000
    """How many sample paths the bands and the variants come from. Path n of each population belongs to one future."""

    @property
    def by_name(self) -> dict[str, ForecastPopulation]:
        return self.populations or {str(self.sex): self}

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.populations is None:
            if self.sex is None:
                raise invalid("missing_field", "Give `populations`, or one population's `sex` and tables.", "sex")
            self.require_one_source()
            return self
        for name in ForecastPopulation.model_fields:
            if getattr(self, name) != type(self).model_fields[name].default:
                raise invalid("invalid_value", f"With `populations`, `{name}` goes inside each of them.", name)
        return self


class MortalityForecastResult(Model):
    """Each population's forecast."""

    populations: dict[str, MortalityProjectionResult]
    """By name. Bands are those of the rates that will be observed, chance included."""


class ForecastMakeup(Model):
    """What one population's forecast is made of. A pace is a yearly decline in the log rate."""

    jump_off_rates: Series
    """The smooth rates of the last fitted year, from which it sets out."""
    recent_pace: Series
    """Its own, with a year's weight halving every 3 years."""
    long_pace: Series
    """The same with 15."""
    first_decade: dict[str, Series]
    """What each part adds to the mean pace of the next ten years, before populations are kept apart."""
    shock_years: list[int]
    """Those that were left out as passing shocks."""
    band_width: float
    """What its level and its own roughness multiply the usual errors by."""
    residuals: Matrix
    """ln observed rate, less the line of the jump-off and the recent pace. Only the last years should be near 0."""
    forecast_with: list[str] | None = None
    """The populations of its area, itself among them."""


class MortalityForecastDiagnostics(MortalityDiagnostics):
    """What the forecast is made of."""

    constants: str
    """The version of the learned constants."""
    populations: dict[str, ForecastMakeup]
    """By name."""
