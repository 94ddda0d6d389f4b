from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from schemas.base import WHOLE, Age, Diagnostics, Levels, Model, PathCount, Seed, Spec, Year, invalid
from schemas.kinds.mortality.shared import Sex
from schemas.kinds.sources import MortalitySource
from schemas.shapes import Matrix


def _not_in_percent(rate: Any) -> Any:
    if isinstance(rate, int | float) and not isinstance(rate, bool) and 0.5 < rate <= 50:
        factor = f" If it is a yearly factor, write {rate - 1:g}." * (1 < rate < 1.2)
        raise invalid("invalid_value", f"{rate:g} is {rate:.0%} a year. For {rate:g}%, write {rate / 100:g}.{factor}")
    return rate


Rate = Annotated[float, Field(ge=-0.1, le=0.5), BeforeValidator(_not_in_percent)]


class SpotRate(Model):
    """One point of a yield curve."""

    maturity: Annotated[float, Field(gt=0, le=200)]
    """Years from the valuation."""
    rate: Rate
    """The yearly effective zero-coupon rate: 0.03 is 3%."""


class AnnuitySpec(Spec):
    """Annuity factors: the present value of 1 a year for as long as a person lives."""

    kind: Literal["annuity"]
    """Selects this kind."""
    sex: Sex
    """Whose mortality it is."""
    mortality: MortalitySource
    """A table, or a projection."""
    ages: Annotated[list[Age], Field(min_length=1, max_length=151)] = Field(default=[65])
    """Exact ages at the valuation."""
    years: Annotated[list[Year], Field(min_length=1, max_length=200)] | None = None
    """Valuations are on 1 January of these. null is the first projected year, or a table's first."""
    basis: Literal["cohort", "period"] = "cohort"
    """Whether a person meets each later year's rates, or only those of the valuation year."""
    interest: Rate | None = None
    """A flat yearly effective rate: 0.03 is 3%."""
    yield_curve: Annotated[list[SpotRate], Field(min_length=1, max_length=2400)] | None = None
    """In place of `interest`. Forward rates are level between its points, and the last spot rate holds after them."""
    timing: Literal["due", "arrears"] = "due"
    """Whether each payment is made at the start of its period, or at the end."""
    payments_per_year: Annotated[int, Field(ge=1, le=365), WHOLE] = 1
    """12 is monthly."""
    deferral: Age = 0
    """Years until payments begin."""
    from_age: Age | None = None
    """In place of `deferral`: the age at which payments begin. Older people are paid at once."""
    term: Annotated[int, Field(ge=1, le=150), WHOLE] | None = None
    """For how many years at most. null is for life."""
    indexation: Rate = 0.0
    """Payments rise by this rate, once a year."""
    indexed_in_deferral: bool = True
    """Whether the rises count from the valuation. With false, the first year's payments are 1."""
    simulations: PathCount | None = None
    """How many of the projection's sample paths the bands come from. null takes as many as its spec has."""
    levels: Levels = Field(default=[80, 95])
    """The levels of the bands, in percent."""
    seed: Seed = 0
    """Seeds the paths."""

    @model_validator(mode="after")
    def _terms_are_clear(self) -> Self:
        if (self.interest is None) == (self.yield_curve is None):
            raise invalid("invalid_value", "Give either `interest` or `yield_curve`.")
        for n, (before, point) in enumerate(pairwise(self.yield_curve or ()), start=1):
            if point.maturity <= before.maturity:
                raise invalid("labels_not_increasing", "Maturities must increase.", f"yield_curve/{n}/maturity")
        if self.deferral and self.from_age is not None:
            raise invalid("invalid_value", "Give `deferral` or `from_age`, and not both.", "from_age")
        return self


class AnnuityResult(Model):
    """The factors."""

    factors: Matrix
    """By age and year of valuation, with bands if the source has paths."""


class AnnuityDiagnostics(Diagnostics):
    """What the factors rest on. The projection's warnings are here too."""

    paths: int
    """How many sample paths."""
    closing_age: int
    """From this age on, a person keeps the rate of the open group."""
    last_year_used: int
    """The last year whose rates were needed."""
