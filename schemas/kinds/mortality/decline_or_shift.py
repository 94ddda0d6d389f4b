from typing import Literal

from pydantic import Field

from schemas.base import AgeRange, Diagnostics, Model, SomeYears, Spec
from schemas.kinds.mortality.shared import ProjectionData
from schemas.shapes import Matrix


class DeclineOrShiftSpec(ProjectionData, Spec):
    """Ishii's question: has adult mortality declined at each age, or shifted to higher ages?"""

    kind: Literal["decline-or-shift"]
    """Selects this kind."""
    adult_ages: AgeRange = Field(default=[50, 99])
    """The ages to study, over which mortality must rise. An open group is left out."""
    exclude_years: SomeYears = Field(default=[])
    """Years to leave out, such as those of a pandemic."""


class ComparedModel(Model):
    """One of the five models, judged on the log rates of the cells that all can describe."""

    model: str
    """Its name."""
    family: Literal["decline", "shift"]
    """Whether it models the log rate at an age, or the age at a log rate."""
    root_mean_square_error: float
    """Of the graduated log rates."""
    explained_variance: float | None
    """The share of their change over time. null if they did not change."""


class InversePoint(Model):
    """One point of the inverse surface."""

    log_rate: float
    """y, a level of the log hazard."""
    year: int
    """The calendar year."""
    age: float
    """v(y,t): the exact age at which that level was reached."""
    force_of_age_increase: float
    """tau = dv/dt."""


class DeclineOrShiftResult(Model):
    """The verdict, and the two views of the surface."""

    verdict: Literal["decline", "shift", "undecided"]
    """`undecided` if `error_ratio` is within a tenth of 1, as it is where Gompertz's law makes the two the same."""
    error_ratio: float
    """Lee-Carter's error over that of horizontal Lee-Carter. Above 1 speaks for a shift."""
    models: list[ComparedModel]
    """The best first."""
    log_rates: Matrix
    """Graduated, and rising with age."""
    rate_of_improvement: Matrix
    """rho = -d ln mu / dt."""
    force_of_age_increase: Matrix
    """tau, at each age's level of that year."""
    inverse_surface: list[InversePoint]
    """At even levels that all years reach."""


class DeclineOrShiftDiagnostics(Diagnostics):
    """Where each model misses."""

    residuals: dict[str, Matrix]
    """By model: graduated less fitted log rates. null at levels that some year does not reach."""
