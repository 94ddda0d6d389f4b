"""Screens of death rates and their counts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import pdtr

from compute.caller import impossible, unlikely, ways_out
from compute.evidence import mean_seen
from compute.problems import Note, Notes, spans
from compute.screens import counts, humans
from compute.tables import Floats, Ints, Mask, Surface, widths

_BANDS = (15, 60, 80, 100)
"""Rates are judged together between these ages. The oldest ages differ least among populations."""
_CHILDREN, _WORKERS, _OLD = 0, 1, 3
_UNLIKELY_SHARE, _OF_SELECT_LIVES, _IMPOSSIBLE_SHARE = 0.6, 0.25, 0.07
_UNLIKELY_TIMES, _IMPOSSIBLE_TIMES = 2.0, 4.0
_BY_CHANCE = 1e-5
_UNITS = 10.0 ** np.array([-6, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5, 6])
_HEIGHTS = np.linspace(0, 1, 6)
_LEAST_FALL = 0.18
_SPIKE, _OF_OPEN_GROUP = 10.0, 4.0
_SWAPPED = 1.15


@dataclass(frozen=True)
class Deaths:
    """Central rates, and their `exposures` if those were counted. `source` is the field that they came from."""

    rates: Surface
    exposures: Floats | None
    source: str

    @cached_property
    def lowest(self) -> Floats:
        return np.outer(self.usual(0), humans.progress(self.rates.times))

    def usual(self, height: float) -> Floats:
        return humans.death_rates(self.rates.ages, self.rates.last_age, height)

    @cached_property
    def weights(self) -> Floats:
        """The exposures, or else those of a stationary population. 0 where there is no rate."""
        hazard = widths(self.rates.ages) * self.usual(0.3)
        lived = widths(self.rates.ages) * np.exp((hazard / 2 - np.cumsum(hazard)).clip(-30))
        return np.where(np.isnan(self.rates.values), 0, lived[:, None] if self.exposures is None else self.exposures)

    @cached_property
    def events(self) -> Floats:
        return np.asarray(self.weights * np.nan_to_num(self.rates.values, posinf=1e100))

    @cached_property
    def bands(self) -> dict[int, Mask]:
        """The rows of each band that has a rate. An open group is judged apart, and the very old only if alone."""
        band = np.searchsorted(_BANDS, self.rates.ages, side="right")
        band[-1] = -1 if self.rates.last_age == "open" and len(band) > 1 else band[-1]
        found = {n: band == n for n in range(len(_BANDS) + 1) if self.weights[band == n].any()}
        return {n: rows for n, rows in found.items() if n < len(_BANDS)} or found

    @cached_property
    def ageing(self) -> bool:
        """Whether adults' rates rise with age. A table that does not is a model's or a test's, and never a slip."""
        adults = mean_seen(self.rates.values)[(self.rates.ages >= 20) & (self.rates.ages < 100) & self.weights.any(1)]
        third = len(adults) // 3
        return third > 0 and bool(adults[-third:].mean() > 2 * adults[:third].mean())

    def over(self, rates: Floats, rows: Mask) -> Floats:
        """Each year's deaths in these rows, over those that the other rates would give. NaN without any."""
        expected = (self.weights * rates.reshape(len(rows), -1))[rows].sum(axis=0)
        return np.asarray(self.events[rows].sum(axis=0) / np.where(expected > 0, expected, np.nan))

    def surely_below(self, rates: Floats, rows: Mask, axis: int | None = None) -> Mask:
        """Without counts, rates of 0 may be anybody's."""
        deaths, expected = self.events[rows].sum(axis=axis), (self.weights * rates)[rows].sum(axis=axis)
        if self.exposures is None:
            return np.asarray((deaths > 0) & (deaths < expected))
        return np.asarray(pdtr(deaths, expected) < _BY_CHANCE)

    def heights(self, rows: Mask) -> Floats:
        """Where each year's deaths in these rows lie, from the lowest rates (0) to the highest (1), or at an end."""
        low, high = (np.log(self.over(self.usual(end), rows) + 1e-9) for end in (0, 1))
        return np.asarray(np.nan_to_num(low / np.maximum(low - high, 1e-9), nan=0.3).clip(0, 1))

    def example(self, rows: Mask, columns: Mask | None = None) -> str:
        """The latest and oldest of these cells."""
        cells = (self.weights > 0) & rows[:, None] & (True if columns is None else columns)
        t, x = np.argwhere(cells.T)[-1]
        return (
            f"at age {self.rates.ages[x]} in {self.rates.times[t]} it is {self.rates.values[x, t]:.3g}, where "
            f"populations have {self.lowest[x, t]:.2g} to {self.usual(1)[x]:.2g}"
        )


def screen(deaths: Deaths) -> Notes:
    """The first fault of size that shows is the likely cause of any others."""
    if not deaths.bands:
        return ()
    for of_size in (_of_cells, _too_high, _too_low, _of_single_years, _of_open_group):
        if found := tuple(of_size(deaths)):
            return found
    rates, counted = deaths.rates, deaths.exposures is not None
    found = counts.partly_registered(rates, deaths.weights, counted, "deaths", _LEAST_FALL)
    if deaths.exposures is not None:
        events = Surface(rates.ages, rates.times, rates.values * deaths.exposures)
        found += tuple(counts.of_counts(events, deaths.exposures, deaths.source))
    return found


def likely_unit(deaths: Deaths, columns: Mask | slice = slice(None)) -> float:
    """What the rates must be divided by to lie nearest to a population's, at the oldest ages above all."""
    weights, misfit = {_CHILDREN: 0.1, _WORKERS: 0.3}, np.zeros(len(_UNITS))
    found = {n: deaths.over(deaths.usual(0.4), rows)[columns] for n, rows in deaths.bands.items()}
    for n, ratios in found.items():
        if len(ratios := ratios[ratios > 0]):
            misfit += weights.get(n, 1) * np.log(np.median(ratios) / _UNITS) ** 2
    return float(_UNITS[misfit.argmin()])


def unit_advice(deaths: Deaths) -> str:
    unit = likely_unit(deaths)
    if deaths.exposures is not None:
        name, size = ("exposures", unit) if unit > 1 else ("deaths", 1 / unit)
        same = "Check that `deaths` and `exposures` are of the same people and years, and not swapped."
        return f"If `{name}` is in units of {size:,.0f}, {counts.give_per(1 / size)}. {same}" if size > 10 else same
    wide = widths(deaths.rates.ages).max() > 1
    if wide and (deaths.source == "probabilities") == (unit < 1) and 0.1 <= unit <= 10:
        other = "central rates m, give them as `rates`" if unit < 1 else "probabilities q, give them as `probabilities`"
        return f"If these are {other}. Otherwise check `per`."
    if unit > 1:
        return f"If the table is per {unit:,.0f}, {counts.give_per(unit)}."
    return (
        f"They seem to have been divided by {1 / unit:,.0f} once too often. Check `per`." if unit < 1 else "Check them."
    )


def _of_cells(deaths: Deaths) -> Iterator[Note]:
    """One cell or row in another unit stands out from its year, and from the ages on either side, as no war does."""
    rates, low, high = deaths.rates, deaths.usual(0)[:, None], deaths.usual(1)[:, None]
    judged = (rates.ages < _BANDS[-1]) & deaths.weights.any(axis=1)
    sparse = deaths.exposures is None and (rates.values[judged] == 0).sum() > 0.01 * rates.values[judged].size
    if judged.sum() < 10 or sparse or not deaths.ageing:
        return
    values = np.nan_to_num(rates.values, posinf=1e100)
    height = np.median((np.log(np.maximum(values, low) / low) / np.log(high / low))[judged], axis=0)
    times = values / (low * (high / low) ** height)
    beside = np.pad(times, ((1, 1), (0, 0)))
    least = np.where(judged & (rates.ages == rates.ages[-1]) & (rates.last_age == "open"), _OF_OPEN_GROUP, _SPIKE)
    spikes = judged[:, None] & (times > least[:, None] * np.maximum(np.maximum(beside[2:], beside[:-2]), 1))
    if (spikes := spikes & (deaths.exposures is None or deaths.events >= 10)).any():
        yield unlikely(
            "unlikely_rates",
            f"The death rate at {rates.cells(spikes)} is {times[spikes][0]:.0f} times what the other ages suggest. "
            "Check those cells and their unit.",
        )


def _too_high(deaths: Deaths) -> Iterator[Note]:
    """In the median year, as a war may take one year anywhere. Where few children die, the old are not the frailest."""
    times = {n: float(np.nanmedian(deaths.over(deaths.usual(1), rows))) for n, rows in deaths.bands.items()}
    rows = deaths.bands[worst := max(times, key=times.__getitem__)]
    lopsided = False
    if {_CHILDREN, _OLD} <= set(times) and deaths.ageing:
        young, old = (float(np.median(deaths.heights(deaths.bands[n]))) for n in (_CHILDREN, _OLD))
        lopsided = old > 0.85 and 0 < young < old - 0.55
    if (times[worst] > _UNLIKELY_TIMES or lopsided) and (
        deaths.exposures is None or deaths.events[rows].sum() > 20 + 180 * lopsided
    ):
        message = f"The death rate is too high for this population: {deaths.example(rows)}. {unit_advice(deaths)}"
        yield _of_level(deaths, message, sure=times[worst] > _IMPOSSIBLE_TIMES)


def _too_low(deaths: Deaths) -> Iterator[Note]:
    """Where many children die, the old are not among the healthiest."""
    rows = deaths.bands[oldest := max(deaths.bands)]
    floor = deaths.lowest * (_UNLIKELY_SHARE if oldest > _WORKERS else _OF_SELECT_LIVES)
    if oldest == _OLD and _CHILDREN in deaths.bands:
        floor = floor * (deaths.usual(1) / deaths.usual(0))[:, None] ** (0.7 * deaths.heights(deaths.bands[_CHILDREN]))
    if deaths.surely_below(floor, rows):
        message = f"The death rate is too low for this population: {deaths.example(rows)}. {unit_advice(deaths)}"
        yield _of_level(deaths, message, bool(deaths.surely_below(_IMPOSSIBLE_SHARE * deaths.lowest, rows)))


def _of_level(deaths: Deaths, message: str, sure: bool) -> Note:
    if sure and deaths.ageing:
        return impossible("implausible_rates", message, deaths.source)
    return unlikely("unlikely_rates", message)


def _of_single_years(deaths: Deaths) -> Iterator[Note]:
    """A table that was put together from two may change its unit."""
    rows = deaths.bands[max(deaths.bands)]
    high = deaths.over(deaths.usual(1), rows) > _IMPOSSIBLE_TIMES
    high &= deaths.exposures is None or deaths.events[rows].sum(axis=0) > 20
    if (odd := high | deaths.surely_below(_IMPOSSIBLE_SHARE * deaths.lowest, rows, axis=0)).any():
        years = spans(deaths.rates.times[odd])
        way = ways_out(exclude_years=f"or name {years} in `exclude_years`") or "Or leave them out."
        message = (
            f"The death rates of {years} are no human population's: {deaths.example(rows, odd)}. "
            f"Give all years in one unit, and null where nothing is known. {way}"
        )
        yield _of_level(deaths, message, sure=deaths.exposures is not None)


def _of_open_group(deaths: Deaths) -> Iterator[Note]:
    """In all years together. In a single year, few deaths may come by chance: see `open_group_rates`."""
    rates = deaths.rates
    if rates.last_age != "open" or rates.ages[-1] > _BANDS[-1] or not deaths.ageing:
        return
    last = rates.ages == rates.ages[-1]
    if not deaths.surely_below(np.outer(last, _least_open_rates(rates)), last):
        return
    message = f"Those aged {rates.ages[-1]}+ would live on for decades: {deaths.example(last)}. "
    own, before = mean_seen(rates.values)[[-1, -2]]
    if own > 0.7 * before:
        yield unlikely("unlikely_open_group", message + 'If the data merely stop there, set `last_age` to "closed".')
    elif deaths.exposures is not None or (deaths.weights[-1] > 0).sum() > 2:
        way = ways_out("correct that row, or leave it out", select="correct that row, or cut it off with `select`")
        yield impossible("implausible_open_group", message + way, deaths.source)


def open_group_rates(deaths: Deaths) -> tuple[Mask, Floats]:
    """The years in which the open group has no rate, or one that nobody's can be; and what is usual in their place.

    That is the rate of a population with as many deaths as this one at the 25 ages before. If those too lie below all
    populations', the table is the caller's own idea, and is left alone.
    """
    rates = deaths.rates
    doubted = ~(rates.values[-1] >= _least_open_rates(rates))
    before = (rates.ages >= rates.ages[-1] - 25) & (rates.ages < rates.ages[-1])
    if not (doubted.any() and deaths.ageing) or deaths.surely_below(humans.OPEN_GROUP_SHARE * deaths.lowest, before):
        return np.zeros_like(doubted), rates.values[-1]
    lives = [humans.years_left(int(rates.ages[-1]), height) for height in _HEIGHTS]
    return doubted & deaths.weights[before].any(axis=0), 1 / np.interp(deaths.heights(before), _HEIGHTS, lives)


def _least_open_rates(rates: Surface) -> Floats:
    return humans.progress(rates.times) / humans.years_left(int(rates.ages[-1]), 0, humans.OPEN_GROUP_SHARE)


def of_probabilities(q: Surface) -> Notes:
    """A table of m that is given as q differs from one of q in its last rows."""
    last, ages = mean_seen(q.values), q.ages
    if len(ages) < 4 or (q.values[-1] == 1).any() or not 0 < last[-4] < last[-2]:
        return ()
    if q.last_age == "open":
        sign = f"q is {last[-1]:.3g} in the open group {ages[-1]}+, where it must be 1"
    elif ages[-1] >= 80 and widths(ages)[-1] == 1 and last[-1] > 1.35 * last[-2] and last[-2] < 1.35 * last[-4]:
        sign = f"q leaps from {last[-2]:.3g} to {last[-1]:.3g} at age {ages[-1]}, as the rate of an open group does"
    elif widths(ages)[-1] == 1 and len(old := last[(ages >= 97) & (ages <= 101)]) and np.median(old) > 0.48:
        if not 0 < np.interp(65, ages, last) < 0.015:  # older tables do come that high
            return ()
        sign = f"q is about {np.median(old):.2g} at age 99, which is more than is usual, and does not end in 1"
    else:
        return ()
    return (unlikely("rates_suspected", f"{sign}. If these are central rates m, give them as `rates`."),)


def of_sexes(female: Deaths, male: Deaths, subject: str) -> Notes:
    """Adult men die faster than women nearly everywhere. Both are on one grid."""
    ages: Ints = female.rates.ages
    rows = (ages >= 45) & (ages < 80)
    deaths = female.events[rows].sum()
    expected = (female.weights * np.nan_to_num(male.rates.values))[rows].sum()
    by_chance = 0 if female.exposures is None else 4 * np.sqrt(2 * deaths)
    if not (female.ageing and deaths - by_chance > _SWAPPED * expected > 0):
        return ()
    message = (
        f"In {subject}, women aged {ages[rows][0]}-79 die {deaths / expected:.1f} times as fast as men. "
        "Check that the sexes' tables are not swapped."
    )
    return (unlikely("sexes_swapped", message),)
