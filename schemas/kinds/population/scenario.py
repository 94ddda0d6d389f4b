from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Age, Diagnostics, Horizon, Levels, Model, Name, PathCount, Seed, Spec, Year, invalid
from schemas.kinds.sources import FertilitySource, MortalitySource, Source
from schemas.shapes import Course, Matrix, MatrixInput, Series, SeriesInput, SeriesOrMatrix, require_axis

CombinationName = Annotated[str, Field(max_length=122)]


class BasePopulation(Model):
    """People on 1 January, by single ages from 0 to an open one."""

    female: SeriesOrMatrix
    """A Series by ages, or a Matrix that has the base year."""
    male: SeriesOrMatrix
    """The same for men."""


class MortalityBySex(Model):
    """One assumption about mortality."""

    female: MortalitySource
    """Women's."""
    male: MortalitySource
    """Men's."""


class MatricesBySex(Model):
    """By single ages and years."""

    female: MatrixInput
    """Women's."""
    male: MatrixInput
    """Men's."""


class MigrationPattern(Model):
    """Net migrants by single ages, in people a year or in shares. Both sexes are scaled together."""

    female: SeriesInput
    """Women's."""
    male: SeriesInput
    """Men's."""

    @model_validator(mode="after")
    def _by_ages(self) -> Self:
        for sex, pattern in self:
            require_axis(pattern, "ages", sex)
        return self


class MigrationSource(Source):
    """Net migrants (`female` and `male`), or `rates`, or a `total` with a `pattern`."""

    female: MatrixInput | None = None
    """Net female migrants, by single ages and years."""
    male: MatrixInput | None = None
    """Net male migrants."""
    rates: MatricesBySex | None = None
    """Net migrants per person of that age on 1 January."""
    total: Course | None = None
    """Net migrants a year: a number, or straight lines through a Series."""
    pattern: MigrationPattern | None = None
    """How `total` is shared out. Ages that gain and ages that lose are two flows, and keep their signs."""
    turnover: Annotated[float, Field(gt=0, le=1e15)] | None = None
    """The people a year that `pattern` stands for, gains and losses together. null tells that from its size."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self._together("female", "male")
        self._together("total", "pattern")
        self._only_with("pattern", "turnover")
        self._exactly_one("female", "rates", "total")
        return self


class ScenarioSpec(Spec):
    """A population projection by age and sex, for every combination of named assumptions."""

    kind: Literal["scenario"]
    """Selects this kind."""
    base_year: Year
    """The year of `population`. The rates of year y carry the population from y to y + 1."""
    horizon: Horizon = 50
    """How many years to project, after the base year."""
    population: BasePopulation
    """Where the projection starts."""
    sex_ratio_at_birth: Course = 1.05
    """Boys per girl: a number, or straight lines through a Series."""
    migration_timing: Literal["even", "end"] = "even"
    """Half the migrants come before each year and half after it, or all after it."""
    fertility: Annotated[dict[Name, FertilitySource], Field(min_length=1, max_length=100)]
    """Assumptions by name."""
    mortality: Annotated[dict[Name, MortalityBySex], Field(min_length=1, max_length=100)]
    """Assumptions by name."""
    migration: Annotated[dict[Name, MigrationSource], Field(max_length=100)] = Field(default={})
    """Assumptions by name. Without any, the population is closed."""
    combinations: Annotated[list[CombinationName], Field(min_length=1)] | None = None
    """Which to project, each as FERTILITY-MORTALITY-MIGRATION, with `none` for no migration. null takes all."""
    compare_with: CombinationName | None = None
    """The combination that the others are compared with. null takes the first with the most parts named `medium`."""
    age_groups: Annotated[list[Age], Field(min_length=1)] = Field(default=[0, 15, 65])
    """The first ages of the broad groups."""
    working_age: Age = 15
    """The age at which the working ages begin."""
    pension_age: Course = 65.0
    """Where they end: a number, or straight lines through a Series, whose last value stays. It need not be whole."""
    simulations: PathCount = 0
    """How many sample paths of the sources to project, for bands."""
    levels: Levels = Field(default=[80, 95])
    """The levels of the bands, in percent."""
    seed: Seed = 0
    """Seeds the paths."""

    @model_validator(mode="after")
    def _groups_increase(self) -> Self:
        if self.age_groups != sorted(set(self.age_groups)):
            raise invalid("labels_not_increasing", "The first ages of the groups must increase.", "age_groups")
        return self


class PopulationBySex(Model):
    """By single ages, the last of them open."""

    female: Matrix
    """Women."""
    male: Matrix
    """Men."""


class Peak(Model):
    """When the total is highest. In the first or the last year, the true peak may lie outside the projection."""

    year: int
    """In the central projection."""
    bands: dict[str, list[float]]
    """By level, the earliest and the latest year. Empty without paths."""


class PopulationProjection(Model):
    """One combination. Stocks are those of 1 January, from the base year on. Events are those of each year after it."""

    population: PopulationBySex
    """People by age."""
    age_groups: Matrix
    """Both sexes in the broad groups."""
    total: Series
    """All people."""
    births: Series
    """Total(y + 1) = total(y) + births(y) - deaths(y) + net_migration(y)."""
    deaths: Series
    """Those of the year's newborns too."""
    net_migration: Series
    """As it was applied, after any cap."""
    growth_rate: Series
    """The year's change, as a share of its first total."""
    median_age: Series
    """null if it lies in the open group."""
    child_dependency_ratio: Series
    """Those below the working ages, per person of working age."""
    old_age_dependency_ratio: Series
    """Those of pension age, per person of working age."""
    total_dependency_ratio: Series
    """The two together."""
    support_ratio: Series
    """People of working age, per person of pension age."""
    tfr: Series
    """As it results: births over the mean number of resident women, summed over ages. null if some age has none."""
    assumed_tfr: Series
    """As it was given, before any `resident_factor`."""
    peak: Peak
    """The year of the largest total."""


class Difference(Model):
    """One combination's total less that of `compared_with`. The three parts add up to it."""

    total: Series
    """The whole difference."""
    fertility: Series
    """The part due to fertility."""
    mortality: Series
    """The part due to mortality."""
    migration: Series
    """The part due to migration."""


class ScenarioResult(Model):
    """The projections, and how they differ."""

    projections: dict[str, PopulationProjection]
    """By FERTILITY-MORTALITY-MIGRATION."""
    compared_with: str
    """The combination that differences are taken from."""
    differences: dict[str, Difference]
    """For each of the others."""


class ScenarioDiagnostics(Diagnostics):
    """What the projections rest on. The sources' warnings are here too."""

    specs_computed: int
    """How many different nested specs there were."""
    paths: int
    """How many sample paths were projected."""
    without_uncertainty: list[str]
    """The assumptions that have no sample paths, and so add nothing to any band."""
    sex_correlations: dict[str, float | None]
    """By mortality assumption: of the sexes' shocks, as in their histories. 1 says that both take their paths from
    one joint model, which has its own correlation. null unless both have paths."""
