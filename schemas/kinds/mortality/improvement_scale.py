from typing import Annotated, Literal

from pydantic import Field

from schemas.base import WHOLE, AgeRange, Diagnostics, Model, SomeYears, Spec, Year
from schemas.kinds.mortality.shared import Sex
from schemas.kinds.mortality.standard import StandardSource
from schemas.shapes import Matrix


class ImprovementScaleSpec(Spec):
    """A base table and an improvement scale: those of a forecast, or from recent improvement to your long-term rate."""

    kind: Literal["improvement-scale"]
    """Selects this kind."""
    sex: Sex
    """Whose mortality it is."""
    mortality: StandardSource
    """A projection; or with `long_term`, past years."""
    long_term: Annotated[float, Field(ge=-0.05, le=0.08)] | None = None
    """The yearly improvement to end at: 0.015 is 1.5%. null reads the scale off the source's own later years."""
    base_year: Year | None = None
    """null is the first projected year, or with `long_term` the last observed one."""
    convergence_years: Annotated[int, Field(ge=1, le=100), WHOLE] = 20
    """How long it takes to reach `long_term`."""
    taper: AgeRange = Field(default=[85, 110])
    """The ages across which `long_term` falls to nothing."""
    recent_years: Annotated[int, Field(ge=4, le=60), WHOLE] = 15
    """How many years up to the base count as recent."""
    exclude_years: SomeYears = Field(default=[])
    """Those of them to leave out, such as a pandemic's."""
    closing_age: Annotated[int, Field(ge=1, le=130), WHOLE] = 120
    """Where the table ends, with q = 1."""


class ImprovementScaleResult(Model):
    """Together, and with `hold_last_year`, they are a SOURCE."""

    probabilities: Matrix
    """q in the base year."""
    improvement: Matrix
    """The r of q(x,t) = q(x,t-1) (1 - r), in the years after it."""


class ImprovementScaleDiagnostics(Diagnostics):
    """What the scale rests on."""

    years_used: list[int]
    """Those that recent improvement comes from. Empty without `long_term`."""
