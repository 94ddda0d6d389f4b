from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from schemas.base import WHOLE, Iterations, Model, Year, YearCount, invalid
from schemas.kinds.mortality.shared import (
    Bootstrapped,
    MortalityDiagnostics,
    MortalityOutlook,
    MortalityProjectionResult,
    ProjectionData,
)
from schemas.shapes import Matrix, Series, SeriesInput, require_axis


def _with_drift(order: list[int]) -> list[int]:
    if order[1] > 1:
        raise invalid("invalid_value", "d must be 0 or 1: a drift has no meaning beyond that.", "1")
    return order


ArimaOrder = Annotated[
    list[Annotated[int, Field(ge=0, le=5), WHOLE]], Field(min_length=3, max_length=3), AfterValidator(_with_drift)
]
JumpOff = Literal["fitted", "observed"]
TrendName = Literal["drift", "arima", "komatsu"]


class Estimation(Bootstrapped):
    """How terms of the form b(x) k(t) are fitted."""

    estimator: Literal["svd", "poisson"] = "svd"
    """Least squares on log rates, or Poisson likelihood, which needs counts and takes empty cells as they are."""
    repair: Literal["none", "half-death", "interpolate"] = "none"
    """For the SVD, which needs every log rate: count half a death in a cell with none, or interpolate over years."""
    poisson_for_zeros: bool | None = None
    """Fits by Poisson, with a warning, if chance has left a cell without deaths. null does so unless you chose."""
    max_iterations: Iterations = 500
    """When a Poisson fit gives up."""
    jump_off: JumpOff = "fitted"
    """Whether the projection sets out from the model's rates, or from the observed ones."""

    @model_validator(mode="before")
    @classmethod
    def _unless_chosen(cls, spec: Any) -> Any:
        if isinstance(spec, dict) and spec.get("poisson_for_zeros") is None:
            return spec | {"poisson_for_zeros": not {"estimator", "repair"} & set(spec)}
        return spec

    @model_validator(mode="after")
    def _repair_suits_the_estimator(self) -> Self:
        if self.estimator == "poisson" and self.repair != "none":
            raise invalid(
                "invalid_value", "The Poisson fit takes empty cells as they are. Leave `repair` out.", "repair"
            )
        return self


class TrendOptions(Model):
    """How one index k is carried on."""

    trend: TrendName = "drift"
    """How k goes on: as a random walk with drift, as an ARIMA with drift, or along Komatsu's bending curve."""
    arima_order: ArimaOrder | None = None
    """[p, d, q] for the trend `arima`, with d 0 or 1. null takes d = 1, and lets AICc choose among p + q <= 2."""
    komatsu_anchored: bool = False
    """Moves Komatsu's curve to pass through the jump-off year's k. An observed or named jump-off does so too."""
    target_life_expectancy: SeriesInput | None = None
    """By years, at the first age. k follows straight lines through these, and `trend` gives only its errors."""
    jump_off_year: Year | None = None
    """The year to set out from, which may be one that is left out of the fit. null is the last fitted year."""

    @model_validator(mode="after")
    def _options_suit_the_trend(self) -> Self:
        if self.arima_order and self.trend != "arima":
            raise invalid("invalid_value", '`arima_order` needs `"trend": "arima"`.', "arima_order")
        require_axis(self.target_life_expectancy, "years", "target_life_expectancy")
        if self.komatsu_anchored and self.trend != "komatsu":
            raise invalid("invalid_value", '`komatsu_anchored` needs `"trend": "komatsu"`.', "komatsu_anchored")
        return self


class IndexModelSpec(TrendOptions, Estimation, ProjectionData, MortalityOutlook):
    """The options of models that are built from Lee-Carter's terms."""

    baseline_years: YearCount | None = None
    """a(x) is the mean over this many last years. null takes all."""


class LeeCarterSpec(IndexModelSpec):
    """The Lee-Carter model: ln m(x,t) = a(x) + b(x) k(t)."""

    kind: Literal["lee-carter"]
    """Selects this kind."""
    adjust: Literal["none", "deaths", "deaths-by-age", "e0"] = "none"
    """Fits each year's k again, to total deaths, to deaths by age, or to life expectancy at the first age."""
    rotation: bool = False
    """Li, Lee and Gerland's: as life expectancy goes from 80 to 102, the decline moves from young ages to old."""


class LeeCarterResult(MortalityProjectionResult):
    """The parameters and the projection."""

    ax: Series
    """The baseline of log rates, by age."""
    bx: Series
    """Each age's response to k. They sum to 1."""
    kt: Series
    """The mortality index in the fitted years, after any adjustment."""
    kt_forecast: Series
    """The index in the projected years, on the same scale, with bands."""


class Departure(Model):
    """How far the last year lies from the course of the earlier ones."""

    size: float
    """The last value less the expected one."""
    score: float
    """The same in robust standard deviations. Above 3 is an outlier."""


class LastYear(Model):
    """Whether the projection sets out from a shock."""

    year: int
    """The last fitted year."""
    outlying: bool
    """True if either departure is an outlier."""
    kt: Departure | None
    """Judged by k. null with fewer than 7 years."""
    life_expectancy: Departure | None
    """Judged by observed life expectancy at the first age."""


class FittedTrend(Model):
    """The model that carried k forward."""

    model: str
    """Its name, with the ARIMA order that was chosen."""
    uncertainty: str
    """What the bands and the variants allow for."""
    parameters: dict[str, float]
    """`drift`, `sigma` and any `ar1`, `ma1`, ...; or p, q and r of Komatsu's two forms."""
    jump_off_year: int
    """The year from which it set out."""


class Cell(Model):
    """One age in one year."""

    age: int
    """The first age of the group."""
    year: int
    """The calendar year."""


class LeeCarterDiagnostics(MortalityDiagnostics):
    """How well the model fits."""

    converged: bool
    """False if the Poisson fit stopped early. An SVD always converges."""
    iterations: int
    """Those of the Poisson fit. 0 for an SVD."""
    explained_variance: float
    """The first term's share of the variance of centred log rates; for Poisson, of the deviance without time."""
    singular_values: list[float]
    """Those of the centred log rates. A large second one is a pattern that the model misses."""
    root_mean_square_error: float
    """Of `residuals`."""
    deviance: float | None
    """The Poisson deviance. null without counts."""
    log_likelihood: float | None
    """The Poisson log-likelihood. null without counts."""
    residuals: Matrix
    """ln observed - ln fitted rate. null where the observed rate is zero or missing."""
    deviance_residuals: Matrix | None
    """Signed roots of each cell's deviance. null without counts."""
    missing_cells: int
    """Cells of the fitted years that have no data."""
    zero_cells: int
    """Cells of the fitted years that have no deaths."""
    repaired_cells: list[Cell]
    """The cells that `repair` filled."""
    trend: FittedTrend
    """The trend of k."""
    last_year: LastYear
    """Whether the last fitted year is an outlier."""
