from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import WHOLE, Diagnostics, Model, Spec, invalid
from schemas.shapes import Matrix, Series, SeriesInput, require_axis

_CHANGES = {
    "horizontal-shift": {"tempo_change"},
    "vertical-shift": {"tempo_change"},
    "linear-quantum": {"quantum_change"},
    "exponential-quantum": {"quantum_change"},
    "independent-effects": {"tempo_change", "quantum_change"},
    "general-linear": {"slope"},
}


class TranslationSpec(Spec):
    """Suzuki's models of demographic translation: how steady change in cohorts shows in periods, and the reverse."""

    kind: Literal["translation"]
    """Selects this kind."""
    model: Literal[
        "horizontal-shift",
        "vertical-shift",
        "linear-quantum",
        "exponential-quantum",
        "independent-effects",
        "general-linear",
    ]
    """How the schedule changes. `general-linear` is Ryder's."""
    perspective: Literal["cohort", "period"] = "cohort"
    """Whether it changes from cohort to cohort, or from year to year."""
    schedule: SeriesInput
    """Fertility rates by ages, of the cohort or the year `origin`."""
    origin: Annotated[int, Field(ge=0, le=9000), WHOLE] = 0
    """The label of that cohort or year."""
    horizon: Annotated[int, Field(ge=1, le=200), WHOLE] = 30
    """Indices are given for the years, and the cohorts, from `origin` to this much later."""
    tempo_change: Annotated[float, Field(ge=-0.5, le=0.5)] | None = None
    """The change in mean age, per cohort or year. For the two shifts and for `independent-effects`."""
    quantum_change: Annotated[float, Field(ge=-0.5, le=0.5)] | None = None
    """Children per cohort or year for `linear-quantum`. A growth rate for the exponential and independent models."""
    slope: SeriesInput | None = None
    """For `general-linear`: the change in each age's rate, per cohort or year."""

    @model_validator(mode="after")
    def _changes_suit_the_model(self) -> Self:
        require_axis(self.schedule, "ages", "schedule")
        require_axis(self.slope, "ages", "slope")
        for name in ("tempo_change", "quantum_change", "slope"):
            if (given := getattr(self, name) is not None) != (name in _CHANGES[self.model]):
                raise invalid(
                    "invalid_value", f"`{self.model}` {'does not take' if given else 'needs'} `{name}`.", name
                )
        return self


class TranslationIndices(Model):
    """The indices of years and of cohorts."""

    tfr: Series
    """By years."""
    period_mean_age: Series
    """By years."""
    period_mean_age_change: Series
    """Per year."""
    completed: Series
    """Completed fertility, by cohorts."""
    cohort_mean_age: Series
    """By cohorts."""
    cohort_mean_age_change: Series
    """Per cohort."""
    timing_index: Series
    """Ryder's, by years."""
    average_cohort_fertility: Series
    """Ryder's, by years."""
    adjusted_tfr: Series
    """Bongaarts and Feeney's, by years."""


class RyderTranslation(Model):
    """Ryder's formula, which is exact in the linear models, beside the surface's value."""

    formula: Series
    """CFR(t) (1 - mu_c'(t)) in a cohort model, and TFR(t) (1 + mu_p'(t)) in a period model."""
    surface: Series
    """TFR(t + mu_c(t)) in a cohort model, and CFR(t - mu_p(t)) in a period model."""


class TranslationResult(TranslationIndices):
    """The surface, its indices by numerical integration, and the same by formula."""

    rates: Matrix
    """By single ages and years."""
    cohort_rates: Matrix
    """By single ages and cohorts."""
    closed_form: TranslationIndices
    """By Suzuki's formulas, with his misprints mended. null where he has none."""
    ryder: RyderTranslation
    """The translation formula."""


class TranslationDiagnostics(Diagnostics):
    """How exact the formulas are."""

    largest_differences: dict[str, float | None]
    """By index: the largest gap between the closed form and the surface."""
