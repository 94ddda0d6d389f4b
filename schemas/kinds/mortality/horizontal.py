from typing import Literal

from pydantic import Field

from schemas.base import AgeRange
from schemas.kinds.mortality.lee_carter import FittedTrend, LastYear, TrendOptions
from schemas.kinds.mortality.shared import (
    Bootstrapped,
    MortalityDiagnostics,
    MortalityOutlook,
    MortalityProjectionResult,
    ProjectionData,
)
from schemas.shapes import Matrix, Series


class HorizontalSpec(TrendOptions, Bootstrapped, ProjectionData, MortalityOutlook):
    """Ishii's shift models as a projection: the curve of adult mortality moves on to higher ages."""

    kind: Literal["horizontal"]
    """Selects this kind."""
    model: Literal["horizontal_shift", "horizontal_lee_carter", "linear_difference"] = "horizontal_shift"
    """The curve moves as a whole, or each of its levels at a pace of its own, or at a pace that is a line in age."""
    adult_ages: AgeRange = Field(default=[50, 99])
    """The ages to which it is fitted, over which mortality must rise. Younger ages decline as the curve moves."""


class HorizontalResult(MortalityProjectionResult):
    """As every mortality projection, with `rates` up to age 110 at least."""

    shift: Series
    """k: by how many years of age the curve lay beyond that of the jump-off, in the fitted years."""
    shift_forecast: Series
    """The same in the projected years."""
    age_response: Series
    """b: how far the point that is at each age in the jump-off year moves, per year of k."""
    young_response: Series
    """The change in each age's log rate per year of k, which young ages follow."""
    weight: Series
    """The share of each age's change that is a shift."""


class HorizontalDiagnostics(MortalityDiagnostics):
    """How well the moving curve describes the past."""

    root_mean_square_error: float
    """Of the log rates."""
    residuals: Matrix
    """ln observed rate, less that of the jump-off's curve moved back by `shift`. null without deaths."""
    trend: FittedTrend
    """That of k."""
    last_year: LastYear
    """The last fitted year against the course of the earlier ones."""
