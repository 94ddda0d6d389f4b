from typing import Annotated, Literal

from pydantic import Field

from schemas.base import WHOLE, Diagnostics, Model, Spec, Year
from schemas.kinds.fertility.shared import Order


class MonthlyRate(Model):
    """One order's fertility in one month."""

    order: Order = "all"
    """The birth order."""
    year: Year
    """The calendar year."""
    month: Annotated[int, Field(ge=1, le=12), WHOLE]
    """1 is January."""
    tfr: float | None
    """At a yearly rate, allowing for the month's length, and not seasonally adjusted."""
    mean_age: Annotated[float, Field(ge=12, le=55)] | None = None
    """The mothers' mean age, from the month's rates by age, and not seasonally adjusted."""


class MonthlyTfrSpec(Spec):
    """Seasonally adjusted monthly fertility, by birth order, with its turning points."""

    kind: Literal["monthly-tfr"]
    """Selects this kind."""
    months: Annotated[list[MonthlyRate], Field(min_length=1)]
    """At least 36 months in a row for each order, listed in any sequence."""
    method: Literal["auto", "x11", "stl"] = "auto"
    """`auto` is X-11 where its program is installed, and otherwise STL."""
    least_swing: Annotated[float, Field(ge=0.001, le=1)] = 0.02
    """A turning point needs the trend to move by this share, both before and after it."""


class AdjustedMonth(Model):
    """One order's fertility in one month, taken apart."""

    order: str
    """The birth order."""
    year: int
    """The calendar year."""
    month: int
    """1 is January."""
    tfr: float
    """As observed."""
    adjusted_tfr: float
    """Without the season."""
    trend: float
    """Without the season and the noise."""
    seasonal_factor: float
    """`tfr` over `adjusted_tfr`."""
    provisional: bool
    """True in the last six months, which later data will change."""
    mean_age: float | None = None
    """As observed. This and the next three are null without it."""
    adjusted_mean_age: float | None = None
    """Without the season."""
    tempo_change: float | None = None
    """r: the yearly rise in the mean age's trend. For `all` by orders, the r that gives the sum of theirs."""
    tempo_adjusted_tfr: float | None = None
    """Bongaarts and Feeney's `adjusted_tfr` / (1 - r)."""


class MonthlyTurningPoint(AdjustedMonth):
    """A month in which fertility turned."""

    turn: Literal["peak", "trough"]
    """Which way."""


class MonthlyTfrResult(Model):
    """The months, and the turns among them."""

    months: list[AdjustedMonth]
    """By order, then by date. `all` is added if the given orders make up all births."""
    turning_points: list[MonthlyTurningPoint]
    """Peaks and troughs, by turns."""


class MonthlyTfrDiagnostics(Diagnostics):
    """What ran, and how unstable its last months are."""

    method: Literal["x11", "stl"]
    """The one that ran."""
    end_revision: dict[str, float | None]
    """By order: how far the trend's last six months moved when the final year arrived. null under 48 months."""
