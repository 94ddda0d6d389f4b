from typing import Literal

from pydantic import Field

from schemas.base import Diagnostics, Model, Spec, YearRange
from schemas.kinds.population.by_sex import MatricesBySex, MortalityBySex, PopulationBySex
from schemas.kinds.sources import FertilitySource
from schemas.shapes import Course, Series


class SelectYears(Model):
    """A cut of the data."""

    years: YearRange | None = None
    """[first, last], both included. null takes all."""


class ImpliedMigrationSpec(Spec):
    """The net migration by age and sex that observed populations imply, given their fertility and mortality."""

    kind: Literal["implied-migration"]
    """Selects this kind."""
    population: MatricesBySex
    """People on 1 January of two or more years, which may be those of censuses."""
    select: SelectYears = Field(default_factory=SelectYears)
    """Which of the population's counts to use."""
    fertility: FertilitySource
    """Of the years between them."""
    mortality: MortalityBySex
    """Of the years between them."""
    sex_ratio_at_birth: Course = 1.05
    """Boys per girl: a number, or straight lines through a Series."""


class ImpliedMigrationResult(Model):
    """With `"migration_timing": "end"`, a scenario that assumes these gives the observed populations back."""

    migrants: PopulationBySex
    """Net migrants, by their age at the end of the year."""
    rates: PopulationBySex
    """The same per person of that age on 1 January. null where there is none."""
    total: Series
    """Net migrants of each year."""


class ImpliedMigrationDiagnostics(Diagnostics):
    """The sources' warnings are here too."""

    years_between_counts: list[int]
    """Those with no count of their own, over which each cohort's migrants were spread evenly."""
