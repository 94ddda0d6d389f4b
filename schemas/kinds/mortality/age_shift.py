from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from schemas.base import WHOLE, AgeRange, Model, YearCount, invalid
from schemas.kinds.mortality.lee_carter import IndexModelSpec, LeeCarterDiagnostics, LeeCarterResult, TrendName
from schemas.shapes import Matrix, MatrixInput, Series


def _apart(ages: list[int]) -> list[int]:
    if ages[0] == ages[1]:
        raise invalid("invalid_value", "The second age must be above the first.")
    return ages


Blend = Annotated[AgeRange, AfterValidator(_apart)]


class AgeShiftSpec(IndexModelSpec):
    """Ishii's age-shifting model: Lee-Carter on an age scale that moves with the mortality curve."""

    kind: Literal["age-shift"]
    """Selects this kind."""
    estimator: Literal["svd"] = "svd"
    """Transformed rates have no counts, so the SVD is the only estimator."""
    poisson_for_zeros: bool | None = None
    """It has no effect here, for the same reason."""
    adjust: Literal["none"] = "none"
    """Here the shift, and not k, governs old ages, so k cannot be adjusted to deaths or life expectancy."""
    trend: TrendName = "komatsu"
    """How k goes on: along Komatsu's bending curve, as a random walk with drift, or as an ARIMA with drift."""
    baseline_years: YearCount | None = 5
    """a(x) is the mean over this many last years. null takes all."""
    transformation: Literal["four-piece", "three-piece", "custom"] = "four-piece"
    """`four-piece` is that of the official projection of 2006. Giving `age_map` implies `custom`."""
    age_map: MatrixInput | None = None
    """Your own x = f_t(z): rows are ages z, and columns are years that span the fit and the horizon."""
    blend_ages: Blend = Field(default=[25, 50])
    """Ishii's B1 and B2: ages below the first do not move, and ages above the second move in full."""
    logistic_ages: AgeRange = Field(default=[25, 99])
    """The ages to which each year's logistic curve is fitted."""
    shift_years: Annotated[int, Field(ge=3, le=1000), WHOLE] = 15
    """The shift S is regressed on k over this many last years, or over all if there are fewer."""
    slope_years: YearCount = 5
    """A constant slope is the mean over this many last years, or over all if there are fewer."""
    slope_trend: Literal["constant", "regression"] = "constant"
    """`regression` projects the slope on k as the shift is. The papers hold it constant."""

    @model_validator(mode="before")
    @classmethod
    def _a_map_implies_custom(cls, spec: Any) -> Any:
        return {"transformation": "custom"} | spec if isinstance(spec, dict) and spec.get("age_map") else spec

    @model_validator(mode="after")
    def _transformation_is_whole(self) -> Self:
        if (self.transformation == "custom") != (self.age_map is not None):
            raise invalid("invalid_value", "`age_map` and the transformation `custom` go together.", "transformation")
        return self


class AgeShiftResult(LeeCarterResult):
    """As Lee-Carter's, with `ax` and `bx` on the transformed scale, and `rates` up to age 110 at least."""

    shift: Series
    """S, the age at which senescent mortality is one half, in the fitted years."""
    slope: Series
    """beta, the slope of the logistic, in the fitted years."""
    background: Series
    """gamma, the mortality that does not depend on age, in the fitted years."""
    shift_forecast: Series | None
    """S in the projected years. null with a custom transformation."""
    slope_forecast: Series | None
    """beta in the projected years. null with a custom transformation."""
    age_map: Matrix
    """The iso-transformed-age map: the age in each year, past and projected, that matches each base-year age."""


class Steadiness(Model):
    """Whether the curve has moved by its shift, as the model assumes, over the last `shift_years`."""

    steady: bool
    """False if most of the change came from the slope."""
    shift_per_year: float
    """The trend of S."""
    slope_per_year: float
    """The trend of beta."""
    share_from_slope: float
    """The share of the change in the logit of mortality at age 75 that came from beta."""


class AgeShiftDiagnostics(LeeCarterDiagnostics):
    """As Lee-Carter's. Residuals are on the data's own ages, so that the two models can be compared."""

    steadiness: Steadiness | None
    """null with a custom transformation."""
