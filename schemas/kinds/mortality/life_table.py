from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Diagnostics, Levels, Model, Spec
from schemas.kinds.mortality.shared import MortalityData, Rectangularization
from schemas.shapes import Matrix, Series


class LifeTableSpec(MortalityData, Spec):
    """Period life tables, one for each year of the data."""

    kind: Literal["life-table"]
    """Selects this kind."""
    old_age: Literal["none", "kannisto"] = "none"
    """`kannisto` replaces the oldest rates by a fitted curve, up to 110 and over, as HMD does."""
    radix: Annotated[float, Field(ge=1e-6, le=1e12)] = 100_000.0
    """Survivors at the first age."""
    graduate: bool = False
    """Graduates the rates from age 30 before their rectangularization is measured. The tables stay as they are."""
    levels: Levels = Field(default=[80, 95])
    """The levels of the confidence intervals of `ex`, in percent."""


class MeasureCorrelation(Model):
    """How two measures of rectangularization move together over the years."""

    first: str
    """One measure."""
    second: str
    """The other."""
    correlation: float | None
    """Pearson's. null with under three years, or if a measure does not vary."""


class LifeTableResult(Model):
    """The columns of the tables. A year is null above the age at which it closes."""

    mx: Matrix
    """Central death rates."""
    qx: Matrix
    """Probabilities of dying within the age group. 1 in an open one."""
    ax: Matrix
    """Years lived in the group by those who die in it."""
    lx: Matrix
    """Survivors to each age."""
    dx: Matrix
    """Deaths in the group."""
    nLx: Matrix
    """Person-years lived in the group."""
    Tx: Matrix
    """Person-years lived from each age on."""
    ex: Matrix
    """Life expectancy. null at ages that nobody reaches. From counts, its bands allow for the chance in them."""
    rectangularization: Rectangularization | None
    """null unless the ages are single, from 0 to 75 or more."""
    correlations: list[MeasureCorrelation]
    """Between the measures of rectangularization."""


class KannistoFit(Model):
    """logit mu(x) = level + slope (x - 80), by year. null where the fit failed."""

    level: Series
    """The logit of the hazard at age 80."""
    slope: Series
    """Its rise per year of age."""
    smoothed_from: Series | None
    """The first age whose rate was replaced. null if the curve only extended the data."""


class LifeTableDiagnostics(Diagnostics):
    """How the oldest ages were treated."""

    kannisto: KannistoFit | None
    """The old-age curve, if one was used."""
