from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Diagnostics, Horizon, Levels, Model, Name, PathCount, Seed, Spec, Year, invalid
from schemas.kinds.fertility.fertility_forecast import FertilityPaths
from schemas.kinds.fertility.shared import Children, CohortMethod, FertilityData, Order
from schemas.shapes import Matrix, Series, SeriesInput, require_axis

Coefficient = Annotated[float, Field(ge=0, le=3)]
MeanAge = Annotated[float, Field(ge=15, le=50)]


class OrderTarget(Model):
    """What a variant asks of one birth order. What it leaves out moves with the variant's other orders."""

    completed: Children | None = None
    """Births of this order per woman."""
    mean_age: MeanAge | None = None
    """At those births."""


class FertilityVariant(Model):
    """The reference cohort's level, as `completed` or as four factors, and its timing. `{}` continues the trend."""

    completed: Children | None = None
    """Children per woman."""
    never_married: Annotated[float, Field(ge=0, le=1)] | None = None
    """The share never married at 50. With `first_marriages`, it defaults to what they imply."""
    expected_births: Children | None = None
    """Births per couple, from their ages at marriage."""
    marital_coefficient: Coefficient | None = None
    """How couples' actual births compare with the expected ones."""
    dissolution_coefficient: Coefficient | None = None
    """The effect of divorce, widowhood and remarriage."""
    first_marriages: SeriesInput | None = None
    """First-marriage rates by ages. With `births_by_age_at_marriage`, they stand for `expected_births`."""
    births_by_age_at_marriage: SeriesInput | None = None
    """A couple's completed births, by the wife's age at marriage."""
    mean_age: MeanAge | None = None
    """Its mean age at birth, all orders together. null leaves the timing to the trend."""
    orders: dict[Order, OrderTarget] | None = None
    """The same two by birth order."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = {name for name, value in self if value is not None} - {"mean_age", "orders"}
        schedules = {"first_marriages", "births_by_age_at_marriage"}
        for name in schedules:
            require_axis(getattr(self, name), "ages", name)
        if given <= {"completed"}:
            return self
        needed = {"marital_coefficient", "dissolution_coefficient"}
        needed |= schedules if given & schedules else {"never_married", "expected_births"}
        if extra := sorted(given - needed - {"never_married"}):
            raise invalid("invalid_value", f"`{extra[0]}` follows from the other fields. Leave it out.", extra[0])
        if lacking := sorted(needed - given):
            raise invalid(
                "missing_field", f"The factors also need {', '.join(f'`{name}`' for name in lacking)}.", lacking[0]
            )
        return self


class CohortFertilitySpec(FertilityData, Spec):
    """Completes unfinished cohorts by birth order, and projects period fertility from them, in named variants."""

    kind: Literal["cohort-fertility"]
    """Selects this kind."""
    method: CohortMethod = "log-gamma"
    """Kaneko's schedules, or hazards by parity with three singular components."""
    horizon: Horizon = 50
    """How many years to project, after the last observed one."""
    reference_cohort: Year | None = None
    """The cohort that variants refer to, and that all later ones repeat. null takes those aged 15 in the last year."""
    variants: Annotated[dict[Name, FertilityVariant], Field(min_length=1, max_length=100)] = Field(
        default={"medium": FertilityVariant()}
    )
    """By name. The default is one, `medium`, that continues the trend, damped."""
    simulations: PathCount | None = None
    """How many sample paths each variant's bands come from. null gives 1,000 to those that continue the trend."""
    levels: Levels = Field(default=[80, 95])
    """The levels of the bands, in percent."""
    seed: Seed = 0
    """Seeds the paths, which all variants share."""
    keep_paths: PathCount = 0
    """Stores this many of the paths of each variant that has any, as its table `paths.rates`."""


class ProjectedBirths(Model):
    """Births of one order, or of all."""

    rates: Matrix
    """At the data's ages, in the projected years."""
    tfr: Series
    """In the projected years."""
    mean_age: Series
    """At birth, in the projected years."""
    cohort_rates: Matrix
    """By cohorts: observed where they were, and otherwise projected."""
    completed: Series
    """Births per woman up to the data's last age, by cohorts."""
    cohort_mean_age: Series
    """At birth, by cohorts."""


class ProjectedOrder(ProjectedBirths):
    """Births of one order."""

    parity_progression: Series | None
    """The share of the women at the parity before who have this birth, by cohorts. null for an open order."""


class ProjectedVariant(ProjectedBirths):
    """One variant: all orders together, which may have bands, and each."""

    orders: dict[str, ProjectedOrder]
    """By birth order."""
    childlessness: Series | None
    """The share with no birth, by cohorts. null without first births."""
    paths: FertilityPaths | None = None
    """null without `keep_paths`."""


class CohortFertilityResult(Model):
    """The projections, and the model behind them."""

    variants: dict[str, ProjectedVariant]
    """By name."""
    observed_tfr: Series
    """In the observed years. null where a year lacks some age."""
    parameters: dict[str, dict[str, Series]]
    """By order and name, the trend's parameters over cohorts: C, u, b and lambda, or the scores k1 to k3."""


class VariantDiagnostics(Model):
    """What one variant asks of the reference cohort."""

    target: float | None
    """The completed fertility that was asked for. null for the trend."""
    never_married: float | None
    """The factor that was used, given or derived. null without factors."""
    expected_births: float | None
    """The factor that was used, given or derived. null without factors."""
    completed: float
    """The completed fertility that results."""
    target_reached: bool
    """False if the two differ, or if a target of timing or of an order was missed."""
    mean_age: float | None = None
    """The mean age at birth that results."""
    needed_rise: float | None
    """By what share its births to come exceed those at the last year's rates."""
    share_observed: Series
    """How much of each cohort's completed fertility was observed."""


class CohortFertilityDiagnostics(Diagnostics):
    """How much is known, and how much is assumed."""

    reference_cohort: int
    """The one that was used."""
    last_observed_year: int
    """The projection begins in the year after."""
    completed_by_trend: float
    """The reference cohort's completed fertility if the trend goes on, damped."""
    completed_at_frozen_rates: float
    """The same if the last year's rates stay."""
    variants: dict[str, VariantDiagnostics]
    """By name."""
    converged: bool
    """Whether the model's fit settled."""
    residuals: Matrix
    """Observed less model rates, all orders together, by years."""
