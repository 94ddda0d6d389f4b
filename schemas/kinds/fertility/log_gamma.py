from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from schemas.base import Diagnostics, Model, Spec
from schemas.kinds.fertility.shared import FertilityData, Order
from schemas.shapes import Matrix, Series, SeriesInput, require_axis


def _form(value: Any) -> str:
    return "(series)" if isinstance(value, dict | Series) else "(number)"


NumberOrSeries = Annotated[
    Annotated[float, Tag("(number)")] | Annotated[SeriesInput, Tag("(series)")], Discriminator(_form)
]


class FixedParameters(Model):
    """Parameters to hold: each a number, or a Series by cohorts that leaves the other cohorts free."""

    C: NumberOrSeries | None = None
    """Events per woman over a lifetime."""
    u: NumberOrSeries | None = None
    """The modal age."""
    b: NumberOrSeries | None = None
    """The scale, in years."""
    shape: NumberOrSeries | None = Field(default=None, alias="lambda")
    """The shape. -1.287 gives the Coale-McNeil schedule, and 0 the normal one."""

    @model_validator(mode="after")
    def _series_go_by_cohorts(self) -> Self:
        for name, value in self.by_name().items():
            require_axis(value, "cohorts", name)
        return self

    def by_name(self) -> dict[str, float | Series]:
        values = {"C": self.C, "u": self.u, "b": self.b, "lambda": self.shape}
        return {name: value for name, value in values.items() if value is not None}


class LogGammaSpec(FertilityData, Spec):
    """Generalized log-gamma schedules, fitted to each cohort and order by censored maximum likelihood."""

    kind: Literal["log-gamma"]
    """Selects this kind."""
    fixed: FixedParameters = FixedParameters()
    """Parameters to hold in every order."""
    fixed_by_order: dict[Order, FixedParameters] = Field(default={})
    """Parameters to hold in one order. They override `fixed`."""
    error_pattern: bool = False
    """Corrects the fitted rates by the pattern in the residuals of completed cohorts, after Kaneko."""
    cohort_sizes: SeriesInput | None = None
    """Women in each cohort, for standard errors. With `births`, a cohort's mean exposure is the default."""

    @model_validator(mode="after")
    def _sizes_go_by_cohorts(self) -> Self:
        require_axis(self.cohort_sizes, "cohorts", "cohort_sizes")
        return self


class ScheduleFit(Model):
    """The fit to one order of one cohort. If it could not be fitted, its estimates are null."""

    order: str
    """The birth order."""
    cohort: int
    """The year of birth."""
    observed: float | None
    """Events per woman at the observed ages."""
    last_observed_age: int | None
    """The highest age with data."""
    converged: bool = False
    """Whether the likelihood reached its maximum. That alone does not make a fit right."""
    reliable: bool = False
    """Whether the data identify C. Do not project from a fit that is not reliable."""
    reason: str | None
    """Why the fit is not reliable, or why there is none."""
    C: float | None = None
    """Events per woman over a lifetime."""
    u: float | None = None
    """The modal age."""
    b: float | None = None
    """The scale, in years."""
    shape: float | None = Field(default=None, alias="lambda")
    """The shape. Below 0, the long tail is at the older ages."""
    mean_age: float | None = None
    """The mean of the fitted distribution."""
    standard_deviation: float | None = None
    """That of the fitted distribution, in years."""
    log_likelihood: float | None = None
    """Per woman. For `all` and open orders, that of the shape alone."""
    root_mean_square_error: float | None = None
    """Of the fitted rates at the observed ages."""
    C_standard_error: float | None = None
    """null without the cohort's size, and for a parameter that is fixed or at its limit."""
    u_standard_error: float | None = None
    """As for C."""
    b_standard_error: float | None = None
    """As for C."""
    lambda_standard_error: float | None = None
    """As for C."""
    share_unobserved: float | None = None
    """The share of C at any age without data."""
    share_beyond_data: float | None = None
    """The share of C above the last observed age."""
    share_beyond_45: float | None = None
    """The share of C above exact age 45. More than a few percent is a phantom."""
    C_movement: float | None = None
    """The farthest that C stood from its estimate over the last three years of the truncation path."""
    instability: float | None = None
    """m / P - 1 at the last observed age, with P fitted without it: the coefficient in Ogura's (22')."""
    C_instability: float | None = None
    """The whole term of (22') for C: `instability` times the derivative of P."""
    u_instability: float | None = None
    """As for C."""
    b_instability: float | None = None
    """As for C."""
    lambda_instability: float | None = None
    """As for C."""


class ErrorPatternPoint(Model):
    """Kaneko's eps at one standardized age."""

    order: str
    """The birth order."""
    standardized_age: float
    """(x - u) / b."""
    value: float
    """The correction to the density of the standardized age."""


class LogGammaResult(Model):
    """The fits, and their schedules."""

    fits: list[ScheduleFit]
    """One for each order and cohort."""
    rates: dict[str, Matrix]
    """The fitted rates by order, by cohorts, up to age 49 at least. null without a fit, or if a rate passes 1."""
    truncation_path: dict[str, Matrix]
    """By order: each cohort's C as fitted to the data up to and including each age. null where there is no fit."""
    error_pattern: list[ErrorPatternPoint]
    """The correction that was applied. Empty unless it was asked for."""


class LogGammaDiagnostics(Diagnostics):
    """How many of the schedules can be trusted."""

    schedules: int
    """Orders times cohorts."""
    fitted: int
    """How many could be fitted."""
    converged_fits: int
    """How many of those converged."""
    reliable_fits: int
    """How many of those are reliable."""
