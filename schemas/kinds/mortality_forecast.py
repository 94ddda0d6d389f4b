from typing import Literal

from schemas.base import Model
from schemas.mortality import (
    MortalityDiagnostics,
    MortalityOutlook,
    MortalityProjectionResult,
    Populations,
    Simulations,
)
from schemas.shapes import Matrix, Series


class MortalityForecastSpec(MortalityOutlook):
    """Our recommended mortality forecast, for one population or several coherently. It needs no tuning."""

    kind: Literal["mortality-forecast"]
    """Selects this kind."""
    populations: Populations
    """By name, all with the same ages and years. Give both sexes if you have them."""
    find_shocks: bool = True
    """Leaves out years whose mortality lies far above its course, up to four in a row."""
    simulations: Simulations = 1000
    """How many sample paths the bands and the variants come from. Path n of each population belongs to one future."""


class MortalityForecastResult(Model):
    """Each population's forecast."""

    populations: dict[str, MortalityProjectionResult]
    """By name. Bands are those of the rates that will be observed, chance included."""


class ForecastMakeup(Model):
    """What one population's forecast is made of. A pace is a yearly decline in the log rate."""

    jump_off_rates: Series
    """The smooth rates of the last fitted year, from which it sets out."""
    recent_pace: Series
    """Its own, with a year's weight halving every 4 years."""
    long_pace: Series
    """The same with 15."""
    first_decade: dict[str, Series]
    """What each part adds to the mean pace of the next ten years, before populations are kept apart."""
    shock_years: list[int]
    """Those that were left out as passing shocks."""
    band_width: float
    """What its own roughness multiplies the usual errors by."""
    residuals: Matrix
    """ln observed rate, less the line of the jump-off and the recent pace. Only the last years should be near 0."""


class MortalityForecastDiagnostics(MortalityDiagnostics):
    """What the forecast is made of."""

    constants: str
    """The version of the learned constants."""
    populations: dict[str, ForecastMakeup]
    """By name."""
