from typing import Literal, Self

from pydantic import model_validator

from schemas.base import Age, Diagnostics, Model, Spec, invalid
from schemas.shapes import Matrix, Series, SeriesOrMatrix, require_axis


class SplitAgesSpec(Spec):
    """Counts or rates by age groups, split smoothly into single ages. Each group keeps its total."""

    kind: Literal["split-ages"]
    """Selects this kind."""
    counts: SeriesOrMatrix | None = None
    """People or events, by ages."""
    rates: SeriesOrMatrix | None = None
    """In place of `counts`: events per person and year."""
    exposures: SeriesOrMatrix | None = None
    """With `rates`: their person-years, by single ages or in groups. Without them, a group's ages weigh alike."""
    open_age: Age | None = None
    """Where an open group is to start in the result. null leaves it whole."""
    signed: bool = False
    """Allows values below 0, as of net migrants. Each age then has the sign of its group."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.counts is None) == (self.rates is None):
            raise invalid("invalid_value", "Give either `counts` or `rates`.")
        if self.exposures and not self.rates:
            raise invalid("invalid_value", "`exposures` needs `rates`.", "exposures")
        for name in ("counts", "rates", "exposures"):
            require_axis(getattr(self, name), "ages", name)
        return self


class SplitAgesResult(Model):
    """The table by single ages, under the name that it was given by."""

    counts: Matrix | Series | None
    """null if `rates` were given."""
    rates: Matrix | Series | None
    """null if `counts` were given."""


class SplitAgesDiagnostics(Diagnostics):
    """How far the result rests on the model."""

    share_in_open_group: float | None
    """Of the counts, in the column that has most there. Their ages are a model's. null without an open group."""
    largest_step: float | None
    """The most by which two neighbouring ages differ, after the first, as a share of the column's highest value."""
