from typing import Literal

from schemas.base import Diagnostics, Model, Spec
from schemas.kinds.fertility.shared import CohortCompletion, FertilityData
from schemas.shapes import Series


class TempoSpec(FertilityData, Spec):
    """Period fertility, and how much of it is timing: Bongaarts-Feeney, cohort shifts, and Ryder's indices."""

    kind: Literal["tempo"]
    """Selects this kind."""
    completion: CohortCompletion | None = CohortCompletion()
    """How to complete cohorts for the measures that need them. null leaves those measures out."""


class TempoMeasures(Model):
    """The measures of one order, or of all. Those from `cohort_adjusted_tfr` on are null without completed cohorts."""

    tfr: Series
    """The total fertility rate."""
    mean_age: Series
    """At birth, by years."""
    variance: Series
    """Of the age at birth, by years."""
    adjusted_tfr: Series
    """Bongaarts and Feeney's TFR / (1 - r), by order and then summed. null in the first and the last year."""
    cohort_adjusted_tfr: Series | None = None
    """Each rate times 1 + the change in its cohort's mean age, by order and then summed."""
    timing_index: Series | None = None
    """Ryder's: the shares of their cohorts' births that fall in a year, summed over ages."""
    average_cohort_fertility: Series | None = None
    """Ryder's: the TFR over the timing index."""
    location_effect: Series | None = None
    """What the cohorts' shifts in mean age add to the TFR: Kaneko's type T-l."""
    dispersion_effect: Series | None = None
    """The same for their standard deviation: type T-d."""
    shape_effect: Series | None = None
    """The same for all other changes of shape: type T-s."""
    completed: Series | None = None
    """Completed fertility, by cohorts."""
    location_shift: Series | None = None
    """The change in mean age from cohort to cohort."""
    dispersion_shift: Series | None = None
    """The change in the standard deviation."""
    shape_shift: Series | None = None
    """The change in skewness."""


class TempoResult(TempoMeasures):
    """The measures of all orders together, and of each."""

    orders: dict[str, TempoMeasures]
    """By birth order."""


class TempoDiagnostics(Diagnostics):
    """How far the cohort measures rest on projection."""

    share_projected: Series | None
    """By years: the share of the completed fertility of that year's mothers that was not observed."""
