from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, TypeAdapter, model_validator

from schemas.base import Age, Diagnostics, Horizon, Levels, Model, Name, Spec, Year, invalid
from schemas.kinds.fertility.shared import FertilityData
from schemas.kinds.mortality.mortality_forecast import ForecastPopulations
from schemas.kinds.mortality.standard import MortalitySpec
from schemas.kinds.nesting import by_kind
from schemas.kinds.population.migration_forecast import MigrationData, MigrationForecastSpec
from schemas.kinds.population.regional import AreaData, RegionalSpec
from schemas.kinds.sources import FertilitySpec

FERTILITY_KINDS = ("cohort-fertility", "fertility-forecast")
MIGRATION_KIND, AREAS_KIND = "migration-forecast", "regional"
JOINT_KINDS = ("li-lee", "mortality-forecast")

_SET_BY_THE_TEST = {"horizon", "levels", "report_ages", "populations", "open_age", "a0"}
_SET_BY_THE_TEST |= {"sex", "deaths", "births", "exposures", "rates", "probabilities"}
_SET_BY_THE_TEST |= {"rate", "migrants", "inflows", "outflows", "population", "spec"}
_SET_BY_THE_TEST |= {"areas", "mergers", "step", "totals", "parents", "assumptions"}
_CELL = {"ages": [0], "years": [0], "values": [[0]]}


@cache
def _methods() -> TypeAdapter[Any]:
    return TypeAdapter(by_kind(MortalitySpec | FertilitySpec | MigrationForecastSpec | RegionalSpec))


def _with_defaults(method: dict[str, Any]) -> dict[str, Any]:
    """Validates a method as a spec of its kind, with stand-ins for the data that each origin will give it."""
    if taken := sorted(_SET_BY_THE_TEST & set(method)):
        raise invalid(
            "invalid_value", f"The back-test gives each method its `{taken[0]}`. Leave it out here.", taken[0]
        )
    data: dict[str, Any] = {"sex": "total", "rates": _CELL}
    if method.get("kind") in FERTILITY_KINDS:
        data = {"rates": {"all": _CELL}}
    elif method.get("kind") == MIGRATION_KIND:
        data = {"rate": {"years": [0], "values": [0]}}
    elif method.get("kind") == AREAS_KIND:
        data = {"areas": {"a": {"female": _CELL, "male": _CELL}}}
    elif method.get("kind") in JOINT_KINDS:
        data = {"populations": dict.fromkeys("ab", data)}
    return dict(_methods().validate_python(method | data).model_dump(exclude=_SET_BY_THE_TEST))


class BacktestSpec(Spec):
    """Rolls methods over past origins of your own data, and scores them beside naive baselines."""

    kind: Literal["backtest"]
    """Selects this kind."""
    populations: ForecastPopulations | None = None
    """Mortality data by name. A method for one population is run on each. Only our forecast borrows or sees areas."""
    fertility: FertilityData | None = None
    """Fertility data, in place of `populations`."""
    migration: MigrationData | None = None
    """Migration data, in place of either."""
    regional: AreaData | None = None
    """Or the counts of areas."""
    methods: Annotated[
        dict[Name, Annotated[dict[str, Any], AfterValidator(_with_defaults)]], Field(min_length=1, max_length=100)
    ]
    """By name, the spec of a projection without its data, `horizon`, `levels` and `report_ages`."""
    origins: Annotated[list[Year], Field(min_length=1, max_length=100)] | None = None
    """The last years that the methods may see. null takes up to five, 5 years apart, with the full horizon after.

    Data that are too short for that get one, by two thirds of their length.
    """
    horizon: Horizon = 15
    """How far each forecast is followed, as far as the data go."""
    levels: Levels = Field(default=[80, 95])
    """The levels of the bands, in percent."""
    report_ages: Annotated[list[Age], Field(min_length=1, max_length=151)] = Field(default=[0, 65])
    """The ages at which life expectancy is scored."""

    @model_validator(mode="after")
    def _methods_suit_the_data(self) -> Self:
        if sum(data is not None for data in (self.populations, self.fertility, self.migration, self.regional)) != 1:
            raise invalid("invalid_value", "Give either `populations`, `fertility`, `migration` or `regional`.")
        for name, method in self.methods.items():
            if name in ("frozen_rates", "five_year_trend", "lee_miller") or (self.migration and name == "no_migration"):
                raise invalid(
                    "invalid_value", f"`{name}` is the name of a baseline. Choose another.", f"methods/{name}"
                )
            projects = method["kind"] in FERTILITY_KINDS, method["kind"] == MIGRATION_KIND, method["kind"] == AREAS_KIND
            if projects != (self.fertility is not None, self.migration is not None, self.regional is not None):
                raise invalid(
                    "invalid_value", f"`{method['kind']}` does not project these data.", f"methods/{name}/kind"
                )
        return self


class Rank(Model):
    """One method's place."""

    rank: int
    """1 is best."""
    method: str
    """Its name."""
    score: float
    """The mean of its relative errors over the measures. A failure counts as a forecast of frozen rates."""
    failures: int
    """In how many cases it gave no forecast."""


class MethodScore(Model):
    """One method's errors in one measure: forecast less actual."""

    method: str
    """Its name."""
    measure: str
    """`log_rates` and `e0`, `e65`, ...; or `rates`, `tfr` and `completed`, whose errors are shares of the outcome; or
    `rate` and `mean_rate` of migration; or `total` and `cells` of areas, as shares of their outcomes."""
    cells: int
    """How many errors there are."""
    mean_absolute_error: float
    """In the measure's unit."""
    bias: float
    """The mean error. Above 0, the forecasts were too high."""
    relative_error: float | None
    """The mean absolute error over that of frozen rates in the same cells."""


class HorizonScore(MethodScore):
    """The same at one horizon."""

    horizon: int
    """Years after the origin."""


class AgeScore(MethodScore):
    """The same at one age."""

    age: int
    """For `completed`, the cohort's age at the origin."""


class BandScore(Model):
    """How honest one method's bands are."""

    method: str
    """Its name."""
    measure: str
    """As in `scores`."""
    level: int
    """In percent."""
    coverage: float
    """The share of outcomes within the band."""
    interval_score: float
    """The band's mean width, plus 2 / (1 - level) times the mean distance of outcomes beyond it. Lower is better."""


class BacktestResult(Model):
    """The scores."""

    ranking: list[Rank]
    """The best first."""
    scores: list[MethodScore]
    """Over all origins, horizons and ages."""
    by_horizon: list[HorizonScore]
    """Over all origins and ages."""
    by_age: list[AgeScore]
    """Of the rates and of completed fertility, over all origins and horizons."""
    bands: list[BandScore]
    """For the methods that have them."""


class Failure(Model):
    """A case in which a method gave no forecast."""

    method: str
    """Its name."""
    population: str | None
    """null for fertility and migration."""
    origin: int
    """The last year that it saw."""
    code: str
    """That of its error."""
    detail: str
    """Why."""


class MethodWarning(Model):
    """A warning that a method gave."""

    method: str
    """Its name."""
    code: str
    """The warning's."""
    origins: list[int]
    """Where it was given."""


class BacktestDiagnostics(Diagnostics):
    """What was tried, and what went wrong."""

    origins: list[int]
    """Those that were used."""
    failures: list[Failure]
    """No method is dropped for these."""
    method_warnings: list[MethodWarning]
    """Run a method by itself to read them."""
