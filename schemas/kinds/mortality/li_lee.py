from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Model, Simulations
from schemas.kinds.mortality.lee_carter import Estimation, FittedTrend, LeeCarterResult
from schemas.kinds.mortality.shared import MortalityDiagnostics, MortalityOutlook, Populations
from schemas.shapes import Matrix, Series


class LiLeeSpec(Estimation, MortalityOutlook):
    """Li and Lee's coherent model: sexes or regions share one trend, and their differences settle."""

    kind: Literal["li-lee"]
    """Selects this kind."""
    populations: Annotated[Populations, Field(min_length=2)]
    """By name, all with the same ages and years."""
    most_persistence: Annotated[float, Field(ge=0, le=0.999)] = 0.97
    """The highest AR(1) coefficient of a population's own index. At 0.97, a departure halves in 23 years."""
    simulations: Simulations = 1000
    """How many sample paths the bands and the variants come from. Path n of each population belongs to one future."""


class CommonFactor(Model):
    """Lee-Carter for all populations together."""

    ax: Series
    """The baseline of their joint log rates."""
    bx: Series
    """B(x), which sums to 1."""
    kt: Series
    """K(t) in the fitted years."""
    kt_forecast: Series
    """K(t) in the projected years, with bands."""


class LiLeeResult(Model):
    """The shared trend, and each population's projection."""

    populations: dict[str, LeeCarterResult]
    """By name. `bx` and `kt` are the population's own factor."""
    common: CommonFactor
    """The factor that they share."""


class MemberDiagnostics(Model):
    """How well one population fits into the group."""

    explained_by_common: float
    """The share of the variance of its centred log rates that the common factor explains."""
    explained_by_both: float
    """The same with its own factor."""
    deviance: float | None
    """The Poisson deviance. null without counts."""
    residuals: Matrix
    """ln observed - ln fitted rate."""
    trend: FittedTrend
    """The AR(1) of its own index."""


class LiLeeDiagnostics(MortalityDiagnostics):
    """How well the model fits."""

    converged: bool
    """False if a Poisson fit stopped early."""
    trend: FittedTrend
    """The trend of K."""
    populations: dict[str, MemberDiagnostics]
    """By name."""
