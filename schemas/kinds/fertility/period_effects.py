from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Diagnostics, Model, Spec, Year, invalid
from schemas.kinds.fertility.shared import ByOrder, CohortCompletion, FertilityData
from schemas.shapes import Matrix, Series


class PeriodEffectsSpec(FertilityData, Spec):
    """Kaneko's type-H period effects: observed fertility less that of a cohort model, by year, age and order."""

    kind: Literal["period-effects"]
    """Selects this kind."""
    fit_until: Year | None = None
    """The model sees the data up to this year only, and is projected from there. null fits all years."""
    completion: CohortCompletion = CohortCompletion()
    """How the model is projected after `fit_until`."""
    model_rates: ByOrder | None = None
    """Your own model's rates by order, by years or by cohorts, in place of a fit."""
    threshold: Annotated[float, Field(ge=0, le=10)] = 0.03
    """`shares` covers the years whose effect is larger than this, either way."""

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if self.model_rates and self.fit_until is not None:
            raise invalid("invalid_value", "With `model_rates` nothing is fitted. Leave `fit_until` out.", "fit_until")
        if self.fit_until is None and self.completion != CohortCompletion():
            raise invalid("invalid_value", "Nothing is projected without `fit_until`.", "completion")
        return self


class Effects(Model):
    """The effects on one order, or on all, in children per woman."""

    effect: Series
    """On the TFR, over the observed years."""
    by_age: Matrix
    """By five-year age group. The first takes in any younger ages, and the last, 40+, all older ones."""
    model_rates: Matrix
    """The cohort model's rates, by single ages and years."""
    made_up: Series | None = None
    """Type H: the part of `effect` that finished cohorts made up in other years."""
    lasting: Series | None = None
    """Type H': the part that changed their completed fertility."""
    undetermined: Series | None = None
    """The rest, which is that of unfinished cohorts."""
    completed_change: Series | None = None
    """What the effects did to each cohort's completed fertility. null for an unfinished one."""


class EffectShare(Model):
    """One entry of Kaneko's table 1: what an age group, or an order, contributed to a year's effect."""

    year: int
    """The calendar year."""
    age: int | None
    """The first age of the group. null in an order's entry."""
    order: str | None
    """The birth order. null in an age group's entry."""
    effect: float
    """In children per woman."""
    percent: float
    """Of the year's effect. Negative if it went the other way."""


class PeriodEffectsResult(Effects):
    """The effects on all orders together, and on each."""

    orders: dict[str, Effects]
    """By birth order."""
    shares: list[EffectShare]
    """For the years beyond `threshold`."""
    observed_tfr: Series
    """Over the observed years."""
    model_tfr: Series
    """The cohort model's, which includes the effects of timing."""


class PeriodEffectsDiagnostics(Diagnostics):
    """Which effects stand out, and which may still change."""

    outstanding_years: list[int]
    """Those beyond `threshold`."""
    provisional_years: list[int]
    """The first and the last years that the model was fitted to."""
