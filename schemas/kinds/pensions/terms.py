"""What the pension kinds share: the benefit, and how it is valued."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from schemas.base import WHOLE, Age, Levels, Model, PathCount, Seed, Spec, invalid
from schemas.kinds.mortality.shared import Sex
from schemas.kinds.sources import MortalitySource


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


class Spouse(Model):
    """A second life."""

    sex: Sex
    """Whose mortality it is."""
    mortality: MortalitySource
    """If it is the member's forecast, their paths move together."""
    age_difference: Annotated[float, Field(ge=-60, le=60)] = 0
    """The spouse's age less the member's."""
    pays: Literal["reversion", "joint-life", "last-survivor"] = "reversion"
    """The member, and then the spouse a `share`; or in full while both live; or while either does."""
    share: Annotated[float, Field(ge=0, le=1)] | None = None
    """Of a reversion: 0.6 is 60%."""
    married: Annotated[float, Field(ge=0, le=1)] = 1.0
    """The share of the members who have such a spouse at the valuation."""
    in_deferral: bool = True
    """Whether the spouse is paid, from the member's date on, if the member dies before it."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.pays == "reversion") != (self.share is not None):
            raise invalid("invalid_value", "A reversion needs its `share`, and the other forms take none.", "share")
        if self.pays == "joint-life" and self.married < 1:
            raise invalid("invalid_value", "A joint life needs two, so `married` must be 1.", "married")
        return self


class Benefit(Model):
    """Who is paid, and when."""

    sex: Sex
    """Whose mortality it is."""
    mortality: MortalitySource
    """A table, or a projection."""
    timing: Literal["due", "arrears"] = "due"
    """Whether each payment is made at the start of its period, or at the end."""
    payments_per_year: Annotated[int, Field(ge=1, le=365), WHOLE] = 1
    """12 is monthly."""
    deferral: Age = 0
    """Years until payments begin."""
    from_age: Age | None = None
    """In place of `deferral`: the age at which payments begin. Older people are paid at once."""
    term: Annotated[int, Field(ge=0, le=150), WHOLE] | None = None
    """For how many years at most. null is for life."""
    indexation: Rate = 0.0
    """Payments rise by this rate, once a year."""
    indexed_in_deferral: bool = True
    """Whether the rises count from the valuation. With false, the first year's payments are 1."""
    guarantee: Age = 0
    """Once payments have begun, they are certain for so many years."""
    spouse: Spouse | None = None
    """null is a single life."""
    age_basis: Literal["exact", "nearest", "last-birthday"] = "exact"
    """How the people's ages are counted. By the last birthday they are half a year older on average."""
    since_selection: Age = 0
    """With a select table: the years since the people were selected."""

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if self.deferral and self.from_age is not None:
            raise invalid("invalid_value", "Give `deferral` or `from_age`, and not both.", "from_age")
        return self


class Valuation(Spec):
    """How payments are valued."""

    basis: Literal["cohort", "period"] = "cohort"
    """Whether a person meets each later year's rates, or only those of the valuation year."""
    interest: Rate | None = None
    """A flat yearly effective rate: 0.03 is 3%."""
    yield_curve: Annotated[list[SpotRate], Field(min_length=1, max_length=2400)] | None = None
    """In place of `interest`. Forward rates are level between its points, and the last spot rate holds after them."""
    within_year: Literal["uniform", "constant-force", "balducci"] = "uniform"
    """How deaths fall within a year of age."""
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
        return self
