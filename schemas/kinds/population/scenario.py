from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import WHOLE, Age, Diagnostics, Horizon, Levels, Model, Name, PathCount, Seed, Spec, Year, invalid
from schemas.kinds.nesting import Source
from schemas.kinds.population.by_sex import MatricesBySex, MigrationPattern, MortalityBySex, PopulationBySex
from schemas.kinds.population.migration_forecast import MigrationForecastSpec
from schemas.kinds.sources import FertilitySource
from schemas.shapes import OR_A_RUN, Course, Matrix, MatrixInput, Paths, Series, SeriesOrMatrix

INDICATORS = (
    *("total", "births", "deaths", "net_migration", "growth_rate", "median_age", "tfr", "support_ratio"),
    *("child_dependency_ratio", "old_age_dependency_ratio", "total_dependency_ratio"),
)

CombinationName = Annotated[str, Field(max_length=122)]


class BasePopulation(Model):
    """People by single ages or groups, from 0 to an open one. They are of 1 January, unless they have a `date`."""

    female: SeriesOrMatrix
    """A Series by ages, or a Matrix that has the base year."""
    male: SeriesOrMatrix
    """The same for men."""


class MigrationSource(Source):
    """Net migrants (`female` and `male`), or `rates`, or a `total` with a `pattern`, or a `spec`."""

    female: MatrixInput | None = None
    """Net female migrants, by ages and years."""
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
    spec: Annotated[MigrationForecastSpec, OR_A_RUN] | None = None
    """A forecast, which is computed within this run, and alone has sample paths."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self._together("female", "male")
        self._together("total", "pattern")
        self._only_with("pattern", "turnover")
        self._exactly_one("female", "rates", "total", "spec")
        return self


class Group(Model):
    """Some of the people."""

    from_age: Age = 0
    """The youngest."""
    to_age: Age | None = None
    """The oldest, included. null has no end."""
    sex: Literal["female", "male", "total"] = "total"
    """Which of them."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.to_age is not None and self.to_age < self.from_age:
            raise invalid("invalid_value", "`to_age` must not be below `from_age`.", "to_age")
        return self


class Measure(Group):
    """The size of a group, or its ratio to another."""

    per: Group | None = None
    """The group to divide by. null gives the number of people."""


class Event(Model):
    """A measure passes a bound."""

    measure: Name
    """One of `measures`, or a Series of a projection, such as `total`, `support_ratio` or `births`."""
    below: float | None = None
    """It is less than this."""
    above: float | None = None
    """It is more than this."""

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.below is None and self.above is None:
            raise invalid("invalid_value", "Give `below`, `above`, or both.")
        return self


class Stepping(Spec):
    """What the kinds share that take the cohort-component step."""

    base_year: Year
    """The year of `population`. The rates of year y carry the population from y to y + 1."""
    horizon: Horizon = 50
    """How many years to project, after the base year."""
    step: Annotated[Literal[1, 5], WHOLE] = 1
    """The years of a step, and the width of the ages. Tables on other grids are split or summed to fit."""
    sex_ratio_at_birth: Course = 1.05
    """Boys per girl: a number, or straight lines through a Series."""
    migration_timing: Literal["even", "end"] = "even"
    """Half the migrants come before each year and half after it, or all after it."""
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
    def _whole_steps(self) -> Self:
        if self.horizon % self.step:
            raise invalid("invalid_value", f"With a `step` of {self.step}, it must be a multiple of that.", "horizon")
        if self.age_groups != sorted(set(self.age_groups)):
            raise invalid("labels_not_increasing", "The first ages of the groups must increase.", "age_groups")
        return self


class ScenarioSpec(Stepping):
    """A population projection by age and sex, for every combination of named assumptions."""

    kind: Literal["scenario"]
    """Selects this kind."""
    population: BasePopulation
    """Where the projection starts."""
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
    measures: Annotated[dict[Name, Measure], Field(max_length=100)] = Field(default={})
    """Your own groups and ratios, by name."""
    events: Annotated[dict[Name, Event], Field(max_length=100)] = Field(default={})
    """Those whose chances are wanted, by name. They need `simulations`."""
    bands_by_age: Annotated[list[Literal["population", "deaths", "births"]], Field(max_length=3)] = Field(
        default=["population"]
    )
    """Which tables by age get bands. Each takes about as long as all the others."""
    keep_paths: PathCount = 0
    """How many of the paths to store, for downloading."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if (self.events and not self.simulations) or self.keep_paths > self.simulations:
            raise invalid("invalid_value", "`events` and `keep_paths` need as many `simulations`.", "simulations")
        for name, event in self.events.items():
            if event.measure not in (known := [*self.measures, *INDICATORS]):
                message = f"`{event.measure}` is no measure. The choices are {', '.join(known)}."
                raise invalid("invalid_value", message, f"events/{name}/measure")
        return self


class Peak(Model):
    """When the total is highest. In the first or the last year, the true peak may lie outside the projection."""

    year: int
    """In the central projection."""
    bands: dict[str, list[float]]
    """By level, the earliest and the latest year. Empty without paths."""


class Chance(Model):
    """The share of the paths in which an event happens."""

    in_year: Series
    """At each date."""
    by_year: Series
    """At each date or any before it."""


class PopulationPaths(Model):
    """Sample paths of the people."""

    female: Paths
    """Women by age."""
    male: Paths
    """Men by age."""
    age_groups: Paths
    """Both sexes in the broad groups."""


class PopulationProjection(Model):
    """One combination. Stocks are of the base's day of each year. Events are yearly means over the step after it."""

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
    deaths_by_age: PopulationBySex | None = None
    """By the age that would have been reached at the end of the step."""
    births_by_age: Matrix | None = None
    """By the mother's age."""
    measures: dict[str, Series] = Field(default={})
    """Your own."""
    chances: dict[str, Chance] = Field(default={})
    """Of your `events`. Empty if nothing has sample paths."""
    paths: PopulationPaths | None = None
    """null unless `keep_paths` is set."""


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


class Doubt(Model):
    """The variance that each component brings alone, as a share of the three's."""

    fertility: Series
    """0 if it has no paths."""
    mortality: Series
    """The same."""
    migration: Series
    """The same."""


class ScenarioResult(Model):
    """The projections, and how they differ."""

    projections: dict[str, PopulationProjection]
    """By FERTILITY-MORTALITY-MIGRATION."""
    compared_with: str
    """The combination that differences are taken from."""
    differences: dict[str, Difference]
    """For each of the others."""
    doubt: dict[str, Doubt] = Field(default={})
    """In the `total` and the `support_ratio` of `compared_with`. Empty if that has no sample paths."""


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
