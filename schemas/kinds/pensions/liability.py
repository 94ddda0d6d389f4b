from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Age, Diagnostics, Model, Name, Year, invalid
from schemas.kinds.pensions.annuity import Months
from schemas.kinds.pensions.terms import Benefit, Valuation
from schemas.shapes import Estimate, Series, SeriesOrMatrix, require_axis


class Member(Model):
    """One person, or several who are alike."""

    age: Age
    """In whole years."""
    months: Months = 0
    """And months."""
    amount: Annotated[float, Field(ge=0, le=1e18)]
    """The yearly pension."""
    since_selection: Age | None = None
    """null takes the group's."""


class Members(Benefit):
    """People with the same benefit and mortality. Give their `amounts` by age, or list the `members`."""

    amounts: SeriesOrMatrix | None = None
    """The yearly pensions at each age, added up. A Matrix needs the year of the valuation."""
    members: Annotated[list[Member], Field(min_length=1)] | None = None
    """Each, with an age in years and months."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.amounts is None) == (self.members is None):
            raise invalid("invalid_value", "Give either `amounts` or `members`.")
        if self.age_basis != "exact" and any(each.months for each in self.members or ()):
            raise invalid("invalid_value", "`months` are for exact ages. Leave this out.", "age_basis")
        require_axis(self.amounts, "ages", "amounts")
        return self


class LiabilitySpec(Valuation):
    """A scheme's expected payments by year, their present value and their duration, with bands."""

    kind: Literal["liability"]
    """Selects this kind."""
    year: Year
    """The valuation is on its 1 January."""
    groups: Annotated[dict[Name, Members], Field(min_length=1, max_length=100)]
    """By name, such as men and women, or pensioners and deferred members."""


class Liability(Model):
    """In the unit of the amounts."""

    present_value: Estimate
    """Of all payments."""
    one_in_200: float | None
    """The present value that one path in 200 passes. null without paths."""
    duration: Estimate
    """Macaulay's: the mean date of the present value, in years."""
    payments: Series
    """Expected in each year, and not discounted."""


class LiabilityResult(Liability):
    """The whole scheme, and each group."""

    groups: dict[str, Liability]
    """By name."""


class LiabilityDiagnostics(Diagnostics):
    """What the values rest on. The sources' warnings are here too."""

    paths: int
    """How many sample paths."""
    specs_computed: int
    """How many different nested specs there were."""
