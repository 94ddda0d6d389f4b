"""Improvement scales: the r of q(x,t) = q(x,t-1) (1 - r(x,t)). They are applied, read off a projection, or built."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from compute.caller import impossible, unlikely
from compute.mortality.projection.source import MortalitySource
from compute.mortality.standards.adjusting import CERTAIN, times
from compute.problems import DataError, Note, Notes, spans
from compute.sources import Source
from compute.tables import Floats, Ints, Range, Surface, ratio
from compute.timeseries.easing import smoothstep
from compute.timeseries.wandering import nearness

_FOR_EVER = 300
_LIKELY, _POSSIBLE = 0.06, 0.2
_SMOOTHED_OVER, _FEWEST_YEARS = 6.0, 4


def improved(table: MortalitySource, scale: Surface, for_ever: bool) -> MortalitySource:
    """On from the table's last year, and back from its first as far as the scale goes. Its end ages reach on.

    With `for_ever`, the scale's last year goes on.
    """
    past, ages = table.source.rates, table.grid.ages
    first, base = int(past.times[0]), int(past.times[-1])
    last = base + _FOR_EVER if for_ever else max(int(scale.times[-1]), base)
    Source(scale, hold_last_year=True).require(np.arange(base + 1, max(last, base + 1) + 1), "improvement")
    earliest = first
    while earliest in scale.times and not np.isnan(scale.values[:, scale.times == earliest]).any():
        earliest -= 1
    rows = (np.searchsorted(scale.ages, ages, side="right") - 1).clip(0)
    back, ahead = (
        1 - Source(scale, hold_last_year=True).at(years)[rows]
        for years in (np.arange(first, earliest, -1), np.arange(base + 1, last + 1))
    )
    notes, q = _screened(scale), table.yearly(past.values)
    with np.errstate(over="ignore", invalid="ignore"):
        before, after = (
            times(q[:, :1], 1 / np.cumprod(back, axis=1))[:, ::-1],
            times(q[:, -1:], np.cumprod(ahead, axis=1)),
        )
    years = np.concatenate([np.arange(earliest, first), past.times, np.arange(base + 1, last + 1)])
    rates = replace(past, times=years, values=np.hstack([table.rates_of(before), past.values, table.rates_of(after)]))
    if (
        scale.last_age != "open"
        and len(scale.ages) > 1
        and (ages[0] < scale.ages[0] or table.given_until > scale.ages[-1] + 4)
    ):
        message = f"`improvement` has the ages {scale.ages[0]}-{scale.ages[-1]}. Others take the nearest's rates."
        notes += (Note("scale_extended", message),)
    return replace(table, source=Source(rates), projected_from=first, notes=table.notes + notes)


def _screened(scale: Surface) -> Notes:
    message = (
        "An improvement is {value} at {cells}, but must lie between -1 and 1. If it is in percent, set `per` to 100."
    )
    scale.refuse(np.abs(scale.values) >= 1, "out_of_range", message, "improvement")
    usual = float(np.nanmedian(np.abs(scale.values)))
    message = f"Mortality would change by about {usual:.0%} a year. If `improvement` is in percent, set `per` to 100."
    if usual > _POSSIBLE:
        return (impossible("implausible_rates", message, "improvement"),)
    return (unlikely("unlikely_rates", message),) * (usual > _LIKELY)


@dataclass(frozen=True)
class BaseAndScale:
    """The base's last q is 1."""

    probabilities: Surface
    improvement: Surface

    @classmethod
    def of(cls, ages: Ints, base_year: int, q: Floats, r: Floats) -> "BaseAndScale":
        years = base_year + 1 + np.arange(r.shape[1])
        base = Surface(ages, np.array([base_year]), np.append(q[:-1], 1)[:, None])
        return cls(base, Surface(ages, years, np.vstack([r[:-1], np.zeros(len(years))])))


def read_off(table: MortalitySource, base_year: int) -> BaseAndScale:
    """The two that give the table's later years back."""
    years = np.arange(base_year, max(table.source.rates.times[-1], base_year + 1) + 1)
    table.source.require(years, "base_year", way_out="Choose an earlier one, or give `long_term`.")
    q = table.yearly(table.source.at(years))
    message = "q is 0 at {cells}, from which no scale leads on. Choose a projected year."
    Surface(table.grid.ages, years[:-1], q[:, :-1]).refuse(
        (q[:, :-1] == 0) & (q[:, 1:] > 0), "zero_deaths", message, "base_year"
    )
    return BaseAndScale.of(table.grid.ages, base_year, q[:, 0], np.nan_to_num(1 - ratio(q[:, 1:], q[:, :-1])))


@dataclass(frozen=True)
class Convergence:
    """To the `long_term` rate in `years`. That falls to nothing across the ages of the `taper`."""

    long_term: float
    years: int = 20
    taper: Range = (85, 110)
    recent_years: int = 15
    excluded: tuple[int, ...] = ()

    def history(self, table: MortalitySource, base_year: int) -> Ints:
        rates = table.source.rates
        recent = (rates.times > base_year - self.recent_years) & (rates.times <= base_year)
        years = np.setdiff1d(rates.times[recent & ~np.isnan(rates.values).any(axis=0)], self.excluded)
        if len(years) < _FEWEST_YEARS:
            message = f"It needs {_FEWEST_YEARS} whole recent years up to {base_year}, and has {spans(years) or 0}."
            raise DataError("too_few_years", message, "recent_years")
        return years


def converging(table: MortalitySource, base_year: int, to: Convergence) -> BaseAndScale:
    """Ours. Each age is pooled with its neighbours, and gets Theil and Sen's line through the recent years.

    That gives the base, and the first rate. A cubic with level ends leads from there to the long-term one.
    """
    ages, years = table.grid.ages, to.history(table, base_year)
    q = table.yearly(table.source.at(years))
    mean = q.mean(axis=1, keepdims=True)
    near = nearness(ages.astype(float), _SMOOTHED_OVER) * np.sqrt(mean.T) * (mean.T < CERTAIN)
    near += 1e-100
    logs = np.log(np.maximum(near @ np.nan_to_num(ratio(q, mean), nan=1) / near.sum(axis=1, keepdims=True), 1e-3))
    early, late = np.transpose(list(combinations(range(len(years)), 2)))
    slope = np.median((logs[:, late] - logs[:, early]) / (years[late] - years[early]), axis=1)
    level = np.median(logs - np.outer(slope, years - base_year), axis=1)
    way = np.arange(1, to.years + 1) / to.years
    recent, lasting = -np.expm1(slope), to.long_term * np.interp(ages, to.taper, (1, 0))
    rates = recent[:, None] + np.outer(lasting - recent, smoothstep(way))
    return BaseAndScale.of(ages, base_year, times(mean[:, 0], np.exp(level)), rates)
