from typing import Literal

from pydantic import Field

from schemas.base import Diagnostics, Horizon, Level, Levels, Model, PathCount, Seed, Simulations, Spec, SuppressedBelow
from schemas.kinds.fertility.shared import FertilityData
from schemas.shapes import Matrix, Paths, Series


class FertilityForecastSpec(FertilityData, Spec):
    """Our recommended fertility forecast: rates, the TFR and completed fertility, with bands. It needs no tuning."""

    kind: Literal["fertility-forecast"]
    """Selects this kind."""
    horizon: Horizon = 50
    """How many years to forecast, after the last observed one."""
    levels: Levels = Field(default=[80, 95])
    """The levels of the bands, in percent."""
    simulations: Simulations = 1000
    """How many sample paths the bands come from."""
    seed: Seed = 0
    """Seeds the paths."""
    keep_paths: PathCount = 0
    """Stores this many of the paths, as the table `paths.rates`."""
    variant_level: Level = 80
    """The TFR of the high and low variants follows the ends of this interval, in percent."""
    suppressed_below: SuppressedBelow | None = None
    """Births below this count are null, as some publishers have it. 1 says that none are, and null looks for it."""
    wider_population: FertilityData | None = None
    """A large population, such as a town's country, to borrow from. Its grid may differ."""


class ForecastBirths(Model):
    """Births of one order, or of all."""

    rates: Matrix
    """At the data's ages, in the forecast years."""
    tfr: Series
    """In the forecast years."""
    mean_age: Series
    """At birth, in the forecast years."""
    completed: Series
    """Births per woman up to the data's last age, for the cohorts that reach it within the horizon."""


class FertilityVariants(Model):
    """All orders together, at the two ends of the interval `variant_level`."""

    high: ForecastBirths
    """More births."""
    low: ForecastBirths
    """Fewer births."""


class FertilityPaths(Model):
    """The paths that were kept."""

    rates: Paths
    """Of all orders together."""


class FertilityForecastResult(ForecastBirths):
    """All orders together, with bands, and each order without."""

    orders: dict[str, ForecastBirths]
    """By birth order."""
    observed_tfr: Series
    """In the years that were used."""
    paths: FertilityPaths | None
    """null without `keep_paths`."""
    variants: FertilityVariants | None = None
    """High and low fertility."""


class FertilityForecastDiagnostics(Diagnostics):
    """What the forecast is made of."""

    constants: str
    """The version of the learned constants."""
    tfr_effects: dict[str, Series]
    """By sign: what it adds to the log of the TFR, from `jump_off_tfr`."""
    band_width: float
    """What the population's level and its own roughness multiply the usual errors by."""
    share_observed: Series
    """How much of each cohort's completed fertility was observed."""
    jump_off_tfr: float | None = None
    """The TFR from which it sets out: that of the last year, or of the middle of the last period, without chance."""
