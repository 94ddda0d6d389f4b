"""What the fertility kinds share: their data."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from schemas.base import AgeRange, Model, Year, YearRange, invalid
from schemas.shapes import MatrixInput, SeriesInput, require_axis

ORDER_PATTERN = r"^([1-9][0-9]?\+?|all|marriage)$"
SINGLE_ORDER_PATTERN = r"^[1-9][0-9]?$"
Order = Annotated[str, Field(pattern=ORDER_PATTERN)]
SingleOrder = Annotated[str, Field(pattern=SINGLE_ORDER_PATTERN)]
CohortMethod = Literal["log-gamma", "extended-lee-carter"]
Children = Annotated[float, Field(ge=0, le=20)]
ByOrder = Annotated[dict[Order, MatrixInput], Field(min_length=1)]


class FertilitySelection(Model):
    """Cuts the data. Both ends are included."""

    ages: AgeRange | None = None
    """[first, last]."""
    years: YearRange | None = None
    """[first, last] calendar years, whichever way the tables run. Cells outside them count as unobserved."""
    cohorts: YearRange | None = None
    """[first, last] years of birth, whichever way the tables run. Cells outside them count as unobserved."""


class FertilityData(Model):
    """`rates`, or `births` with `exposures`, by years or by cohorts. All tables share one grid."""

    rates: ByOrder | None = None
    """Events per woman and year of age, by order: `1`, `2`, ..., an open one such as `4+`, `all`, or `marriage`."""
    births: ByOrder | None = None
    """Counts of events, by order."""
    exposures: MatrixInput | None = None
    """Person-years of all women, whatever their parity."""
    scale_to_tfr: SeriesInput | None = None
    """By years. `rates.all` are then shares in any unit, as the UN gives them, and only these years are used."""
    select: FertilitySelection = FertilitySelection()
    """The ages, years and cohorts to use."""

    @model_validator(mode="before")
    @classmethod
    def _orders_are_named(cls, spec: Any) -> Any:
        for name in ("rates", "births") if isinstance(spec, dict) else ():
            if isinstance(spec.get(name), dict) and "values" in spec[name]:
                message = (
                    f'`{name}` maps each birth order to a Matrix. For all orders together write {{"all": MATRIX}}.'
                )
                raise invalid("invalid_value", message, name)
        return spec

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [name for name in ("rates", "births", "exposures") if getattr(self, name)]
        if given not in (["rates"], ["births", "exposures"]):
            found = " and ".join(f"`{name}`" for name in given) or "none of them"
            raise invalid("invalid_value", f"Give `rates`, or `births` with `exposures`. This spec has {found}.")
        if self.scale_to_tfr and list(self.rates or ()) != ["all"]:
            raise invalid("invalid_value", "`scale_to_tfr` needs `rates` of the order `all` alone.", "scale_to_tfr")
        require_axis(self.scale_to_tfr, "years", "scale_to_tfr")
        return self


class CohortCompletion(Model):
    """How `cohort-fertility` is to complete unfinished cohorts."""

    method: CohortMethod = "log-gamma"
    """The cohort model."""
    reference_cohort: Year | None = None
    """The cohort that all later ones repeat. null takes those aged 15 in the last year."""
    completed: Children | None = None
    """Its completed fertility. null continues the trend."""
