"""Ends each year's observed rates in an open interval, so that they make a life table."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from compute.caller import ways_out
from compute.mortality.life_tables import kannisto
from compute.mortality.observed.data import MortalityData
from compute.problems import Note, Notes, listed, spans
from compute.screens.mortality import open_group_rates
from compute.tables import Floats, Ints, Mask, last_marked, widths

OldAge = Literal["none", "kannisto"]

_SPARSE_FROM_AGE = 90
_SMOOTH_BY_AGE = 95
_FEW_DEATHS = 100
_SMOOTHED_OPEN_AGE = 110
_SAFE_END = 90
_LONGEST_MEAN_LIFE = 105
_LONGEST_LAST_STRETCH, _LONGEST_OPEN_LIFE = 5, 20


@dataclass(frozen=True)
class ClosedRates:
    """Rates whose last value in each year is that of an open interval. A year with no table is all NaN.

    `shown` counts the ages that belong in a result; those above only serve life expectancy.
    `unfinished` marks years that stop at a closed age and could not be extended.
    """

    ages: Ints
    rates: Floats
    shown: int
    unfinished: Mask
    notes: Notes
    curve: kannisto.Kannisto | None = None
    smoothed_from: Floats | None = None


def closed_rates(data: MortalityData, old_age: OldAge = "none") -> ClosedRates:
    """Smooths the oldest ages if asked, extends data that stop at a closed age, and closes short years."""
    none = np.zeros(len(data.years), dtype=bool)
    closed = ClosedRates(data.ages, data.rates, len(data.ages), none, ())
    if old_age == "kannisto":
        closed = _smoothed(data, closed)
    elif data.last_age == "closed":
        closed = _extended(data, closed)
    elif data.ages[-1] < _SPARSE_FROM_AGE or data.counts is None:
        closed = _with_usual_open_group(data, closed)
    return _without_holes(data, closed)


def fit_old_ages(data: MortalityData) -> kannisto.Kannisto:
    """Kannisto's law by year. An open group has no mid-age, so it is left out unless it starts as late as 110."""
    closed = (data.ages < data.ages[-1]) | (data.last_age == "closed") | (data.ages >= _SMOOTHED_OPEN_AGE)
    if data.counts:
        deaths, exposures = (np.where(closed[:, None], counts, np.nan) for counts in data.counts)
        return kannisto.fit_counts(data.ages, deaths, exposures)
    return kannisto.fit_rates(data.ages, np.where(closed[:, None], data.rates, np.nan))


def extension_note(ages: Ints) -> Note:
    message = f"The data stop at age {ages[-1]}. Life expectancy takes the ages above from Kannisto's law."
    return Note("old_ages_extended", message)


def early_extension_notes(ages: Ints) -> Notes:
    """`ages` are the closed groups that the law was fitted to."""
    if not len(ages) or (end := ages[-1] + widths(ages)[-1]) >= _SAFE_END:
        return ()
    message = (
        f"Kannisto's law was fitted below age {end:g}, where mortality often rises more slowly than it does later. "
        f"Life expectancy may be too high, by years if the data end before 80. Give ages up to {_SAFE_END} or more."
    )
    return (Note("extension_uncertain", message),)


def failed_extension_note(years: Ints, outcome: str) -> Note:
    message = (
        f"Kannisto's law could not be fitted in {spans(years)}: it needs rates that rise with age, "
        f"up to {kannisto.YOUNGEST_END} at least. {outcome}"
    )
    return Note("extension_failed", message)


def _smoothed(data: MortalityData, closed: ClosedRates) -> ClosedRates:
    """HMD's rule: fitted rates from the first age in 80-95 with at most 100 deaths, else from 95."""
    curve = fit_old_ages(data)
    ages = kannisto.longer_ages(data.ages, _SMOOTHED_OPEN_AGE)
    observed = kannisto.padded(data.rates, len(ages))
    rows = np.arange(len(ages))[:, None]
    thin = (ages >= _SMOOTH_BY_AGE)[:, None] | (rows > last_marked(~np.isnan(observed)))
    thin[len(data.ages) - 1] |= data.last_age == "open"
    if data.counts:
        few = ~(kannisto.padded(data.counts.deaths, len(ages)) > _FEW_DEATHS)
        thin |= few & (ages >= kannisto.FIRST_AGE)[:, None]
    replaced = np.logical_or.accumulate(thin, axis=0) & ~curve.failed

    reached = np.isin(np.arange(len(data.ages)), last_marked(~np.isnan(data.rates))[~curve.failed])
    shortest = data.ages[: min(reached.argmax() + 1, len(data.ages) - (data.last_age == "open"))]
    early = early_extension_notes(shortest) if reached.any() else ()
    failed = curve.failed & ~np.isnan(data.rates).all(axis=0)
    notes = (failed_extension_note(data.years[failed], "Those years keep their own rates."),) if failed.any() else ()
    return replace(
        closed,
        ages=ages,
        rates=np.where(replaced, curve.rates(ages), observed),
        shown=len(ages),
        unfinished=failed & (data.last_age == "closed"),
        notes=early + notes,
        curve=curve,
        smoothed_from=np.where(replaced.any(axis=0), ages[replaced.argmax(axis=0)], np.nan),
    )


def _extended(data: MortalityData, closed: ClosedRates) -> ClosedRates:
    """Extends the years that reach the last age. Shorter ones close at their own."""
    curve = fit_old_ages(data)
    ages, rates = kannisto.extend(data.ages, data.rates, curve)
    full = ~np.isnan(data.rates[-1])
    rates[:, ~full] = kannisto.padded(data.rates[:, ~full], len(ages))
    failed = full & curve.failed
    notes = [extension_note(data.ages), *early_extension_notes(data.ages)] if (full & ~failed).any() else []
    if failed.any():
        notes.append(failed_extension_note(data.years[failed], "Life expectancy is null in those years."))
    return replace(closed, ages=ages, rates=rates, unfinished=failed, notes=tuple(notes), curve=curve)


def _with_usual_open_group(data: MortalityData, closed: ClosedRates) -> ClosedRates:
    """A town's open group may have no deaths, or nobody. From age 90 on that is common, and few lives hang on it."""
    doubted, usual = open_group_rates(data.screened)
    if data.ages[-1] >= _SPARSE_FROM_AGE:
        doubted &= (data.rates[-1] > 0) & (data.rates[-1] < 1 / _LONGEST_OPEN_LIFE)
    if not doubted.any():
        return closed
    message = (
        f"In {spans(data.years[doubted])} those aged {data.ages[-1]}+ have too few deaths to give a life that is "
        "possible. They were given the rate that is usual where the ages before die as these do."
    )
    rates = np.vstack([data.rates[:-1], np.where(doubted, usual, data.rates[-1])])
    return replace(closed, rates=rates, notes=(Note("open_rate_estimated", message),))


def _without_holes(data: MortalityData, closed: ClosedRates) -> ClosedRates:
    """Closes each year at its last believable rate before any hole. A hole below age 90 leaves no table."""
    rates, notes = closed.rates.copy(), list(closed.notes)
    rows, ages = np.arange(len(rates))[:, None], closed.ages[:, None]
    seen = ~np.isnan(rates)
    holes = ~seen & (rows < last_marked(seen))
    unbroken = np.logical_and.accumulate(seen, axis=0)

    as_open = rates
    if data.counts:
        deaths, exposures = (np.nancumsum(counts[::-1], axis=0)[::-1] for counts in data.counts)
        pooled = kannisto.padded(deaths / np.where(exposures > 0, exposures, np.nan), len(rates))
        as_open = np.where(seen[-1] & (rows == len(rates) - 1), rates, pooled)
    # People live 1 / m in an open interval. Few deaths or none would make that decades, or for ever.
    believable = as_open * np.maximum(_LONGEST_MEAN_LIFE - ages, _LONGEST_LAST_STRETCH) >= 1
    believable[-1] |= (rates[-1] > 0) & ((closed.ages[-1] < _SPARSE_FROM_AGE) | (data.counts is None))
    last = np.where(closed.unfinished, last_marked(unbroken), last_marked(unbroken & believable))
    stepped_back = (last < last_marked(unbroken)) & (closed.ages[last] < kannisto.FIRST_AGE)
    lost = (holes & (ages < _SPARSE_FROM_AGE)).any(axis=0) | (last < 0) | stepped_back
    short = ~lost & ~closed.unfinished & (last < np.where(seen[-1], len(rates), len(data.ages)) - 1)
    rates = np.where(short & (rows == last), as_open, rates)
    rates[(rows > last) | lost] = np.nan

    if short.any():
        ends = listed(f"{closed.ages[row]} in {year}" for row, year in zip(last[short], data.years[short], strict=True))
        message = f"Some years have too few deaths or no data at the oldest ages, and close earlier: at {ends}."
        notes.append(Note("closed_early", message))
    if (young := short & (closed.ages[last] < _SPARSE_FROM_AGE)).any():
        message = (
            f"The tables of {spans(data.years[young])} close below age {_SPARSE_FROM_AGE}, and mortality stops "
            "rising there, which overstates life expectancy. "
        ) + ways_out("give the older ages too", old_age='set `old_age` to "kannisto" to let it rise on')
        notes.append(Note("open_interval_large", message))
    if lost.any():
        gaps = holes[: len(data.ages)] & lost
        cause = "no data, or no age with a rate high enough to close the table"
        cause = f"no rate at {data.surface(data.rates).cells(gaps)}" if gaps.any() else cause
        notes.append(Note("years_without_table", f"There is no life table for {spans(data.years[lost])}: {cause}."))
    return replace(closed, rates=rates, notes=tuple(notes))
