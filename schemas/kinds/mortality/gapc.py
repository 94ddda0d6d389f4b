from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from schemas.base import WHOLE, Iterations, Model, Simulations, invalid
from schemas.kinds.mortality.lee_carter import ArimaOrder, FittedTrend, JumpOff, LastYear
from schemas.kinds.mortality.shared import (
    Bootstrapped,
    MortalityDiagnostics,
    MortalityOutlook,
    MortalityProjectionResult,
    ProjectionData,
)
from schemas.shapes import Matrix, Series

_WITH_COHORTS = ("apc", "rh", "m6", "m7", "plat")


class GapcSpec(Bootstrapped, ProjectionData, MortalityOutlook):
    """Age-period-cohort models, as in StMoMo: Lee-Carter, CBD, APC, Renshaw-Haberman, M6, M7 and Plat."""

    kind: Literal["gapc"]
    """Selects this kind."""
    model: Literal["lc", "cbd", "apc", "rh", "m6", "m7", "plat"] = "lc"
    """Which terms it has."""
    link: Literal["log", "logit"] = "log"
    """Poisson deaths with log m, or binomial deaths out of E + D / 2 with logit q."""
    clip: Annotated[int, Field(ge=0, le=100), WHOLE] = 0
    """This many oldest and youngest cohorts get weight 0. Left out, it is 3 in a model with a cohort term."""
    cohort_trend: bool = True
    """For `rh`: false keeps a linear trend out of the cohort term, which steadies the fit and the forecast."""
    cohort_arima_order: ArimaOrder | None = None
    """[p, d, q] of the cohort term, with a drift. null is [1, 0, 0] for `m7` and `plat`, and otherwise [1, 1, 0]."""
    jump_off: JumpOff = "fitted"
    """Whether the projection sets out from the model's rates, or from the observed ones."""
    max_iterations: Iterations = 200
    """When the fit gives up."""
    few_deaths: bool | None = None
    """Whether the forecast allows for the chance in each year's k. null does so below 3,000 deaths a year."""
    simulations: Simulations = 1000
    """How many sample paths the bands and the variants come from."""

    @model_validator(mode="before")
    @classmethod
    def _cohorts_are_clipped(cls, spec: Any) -> Any:
        return {"clip": 3} | spec if isinstance(spec, dict) and spec.get("model") in _WITH_COHORTS else spec

    @model_validator(mode="after")
    def _options_suit_the_model(self) -> Self:
        if not self.cohort_trend and self.model != "rh":
            raise invalid("invalid_value", "Only `rh` has a cohort trend that can be left out.", "cohort_trend")
        if self.cohort_arima_order and self.model not in _WITH_COHORTS:
            raise invalid("invalid_value", f"`{self.model}` has no cohort term.", "cohort_arima_order")
        return self


class PeriodTerm(Model):
    """b(x) k(t)."""

    bx: Series
    """The weight of each age: fitted in `lc` and `rh`, and otherwise set by the model."""
    kt: Series
    """The index in the fitted years."""
    kt_forecast: Series | None
    """The index in the projected years, with bands. null with the warning `projection_steadied`."""


class CohortTerm(Model):
    """g(t - x)."""

    gc: Series
    """For the cohorts that were estimated."""
    gc_forecast: Series | None
    """For the younger ones, with bands. null with the warning `projection_steadied`."""


class GapcResult(MortalityProjectionResult):
    """The terms and the projection. `rates` are central rates under either link."""

    ax: Series | None
    """The term of age alone, if the model has one."""
    periods: dict[str, PeriodTerm]
    """By number, from 1."""
    cohort: CohortTerm | None
    """null in `lc` and `cbd`."""


class GapcDiagnostics(MortalityDiagnostics):
    """How well the model fits. Compare `aic` and `bic` only between fits to the same cells, under one link."""

    converged: bool
    """False if the fit stopped early. A warning says why."""
    iterations: int
    """How many it took."""
    deviance: float
    """Poisson or binomial."""
    log_likelihood: float
    """Poisson or binomial."""
    parameters: int
    """Net of constraints."""
    cells: int
    """Those with weight 1."""
    aic: float
    """Akaike's criterion. Lower is better."""
    bic: float
    """The Bayesian criterion. Lower is better."""
    dispersion: float
    """The deviance per degree of freedom. Far above 1, the model misses patterns that are not chance."""
    residuals: Matrix
    """ln observed - ln fitted rate. null where a cell has no weight or no deaths."""
    deviance_residuals: Matrix
    """Signed roots of each cell's deviance, not scaled."""
    period_trends: dict[str, FittedTrend]
    """By number. Their shocks are correlated as the past ones were."""
    cohort_trend: FittedTrend | None
    """Its `jump_off_year` is the last cohort that was estimated."""
    last_year: LastYear
    """Whether the last fitted year is an outlier."""
