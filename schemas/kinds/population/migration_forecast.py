from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Diagnostics, Horizon, Levels, Model, PathCount, Seed, Simulations, Spec, invalid
from schemas.kinds.population.by_sex import MigrationPattern
from schemas.kinds.population.implied_migration import ImpliedMigrationSpec, SelectYears
from schemas.shapes import OR_A_RUN, Course, MatrixInput, Paths, Series, SeriesInput, require_axis


class Flow(Model):
    """Migrants of each year: a `total`, or `female` and `male` by age."""

    total: SeriesInput | None = None
    """All together, by years."""
    female: MatrixInput | None = None
    """Women, by ages and years."""
    male: MatrixInput | None = None
    """Men, on the same grid."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.female is None) != (self.male is None) or (self.total is None) == (self.female is None):
            raise invalid("invalid_value", "Give either `total`, or both `female` and `male`.")
        require_axis(self.total, "years", "total")
        return self


class MigrationData(Model):
    """Past migration: a `rate`; or `migrants`, or `inflows` and `outflows`, with the `population`."""

    rate: SeriesInput | None = None
    """Net migrants per person, by years."""
    migrants: Flow | None = None
    """Net migrants."""
    inflows: Flow | None = None
    """Those who came."""
    outflows: Flow | None = None
    """Those who went."""
    population: Course | None = None
    """All people: a number, or straight lines through the counts of some years."""
    select: SelectYears = Field(default_factory=SelectYears)
    """Which years of migration to use."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [name for name in ("rate", "migrants", "inflows", "spec") if getattr(self, name, None)]
        if len(forms) != 1 or (self.inflows is None) != (self.outflows is None):
            spec = "; or `spec`" * ("spec" in type(self).model_fields)
            raise invalid("invalid_value", f"Give one of `rate`; `migrants`; `inflows` with `outflows`{spec}.")
        if (self.migrants or self.inflows) and self.population is None:
            raise invalid("invalid_value", f"`{forms[0]}` needs `population`.", forms[0])
        require_axis(self.rate, "years", "rate")
        return self


class MigrationForecastSpec(MigrationData, Spec):
    """Our forecast of net migration, with bands, for a country or a town."""

    kind: Literal["migration-forecast"]
    """Selects this kind."""
    spec: Annotated[ImpliedMigrationSpec, OR_A_RUN] | None = None
    """In place of the data: the migration that counts of the population imply."""
    pattern: MigrationPattern | None = None
    """The ages of those who move. null takes those of the data's last ten years, or else a model schedule."""
    horizon: Horizon = 50
    """How many years to project, after the last observed one."""
    simulations: Simulations = 1000
    """How many sample paths the bands come from."""
    levels: Levels = Field(default=[80, 95])
    """The levels of the bands, in percent."""
    seed: Seed = 0
    """Seeds the paths."""
    keep_paths: PathCount = 0
    """How many of the paths to store, for downloading."""


class SharesBySex(Model):
    """By single ages. Both sexes together add up to 1."""

    female: Series
    """Women's."""
    male: Series
    """Men's."""


class MigrationPaths(Model):
    """Sample paths."""

    rate: Paths
    """Its one row, of age 0, stands for all ages."""


class MigrationForecastResult(Model):
    """Net migrants per person and year."""

    rate: Series
    """Of each projected year, with bands."""
    mean_rate: Series
    """Over the projected years up to each. Good and bad years offset each other, so its bands are narrower."""
    observed_rate: Series
    """The history, with every year."""
    migrants: Series | None
    """`rate` times the last population. null if that is unknown."""
    arriving: SharesBySex
    """The ages of those who come."""
    leaving: SharesBySex
    """The ages of those who go. In a model schedule these are rates, to a factor."""
    paths: MigrationPaths | None
    """null unless `keep_paths` is set."""


class MigrationForecastDiagnostics(Diagnostics):
    """What the forecast rests on."""

    constants: str
    """The version of those that were learned."""
    level: float
    """The median rate of the last 20 years."""
    lasting_rate: float
    """Where the forecast settles."""
