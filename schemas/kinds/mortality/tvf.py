from typing import Annotated, Literal

from pydantic import Field

from schemas.base import WHOLE, AgeRange, YearCount
from schemas.kinds.mortality.age_shift import Blend
from schemas.kinds.mortality.lee_carter import IndexModelSpec, LeeCarterResult, TrendName
from schemas.shapes import Series


class TvfSpec(IndexModelSpec):
    """The tangent vector field model: mortality declines at young ages, and shifts and stretches at old ones."""

    kind: Literal["tvf"]
    """Selects this kind."""
    trend: TrendName = "komatsu"
    """How k goes on: along Komatsu's bending curve, as a random walk with drift, or as an ARIMA with drift."""
    baseline_years: YearCount | None = 5
    """a(x) is the mean over this many last years. null takes all."""
    blend_ages: Blend = Field(default=[40, 70])
    """Below the first age the curve only declines, and above the second it only moves sideways."""
    adult_ages: AgeRange = Field(default=[50, 99])
    """The ages to which the linear difference model is fitted."""
    shift_years: Annotated[int, Field(ge=3, le=1000), WHOLE] | None = None
    """The shift and the stretch are regressed on k over this many last years. null takes all."""


class TvfResult(LeeCarterResult):
    """As Lee-Carter's, with `rates` up to age 110 at least."""

    shift: Series
    """In the fitted years, the curve's point that is at age x in the last one was at `shift` + `stretch` x."""
    stretch: Series
    """Above 1, the curve was wider than it is in the last year."""
    age_response: Series
    """tau: by how many years of age the curve moves per unit of k, by age."""
    weight: Series
    """w: the share of the movement that is sideways, by age."""
