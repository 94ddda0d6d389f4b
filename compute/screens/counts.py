"""Faults of deaths and births alike: a year that is partly registered, and counts that are not of persons."""

from collections.abc import Iterator

import numpy as np

from compute.caller import impossible, unlikely, ways_out
from compute.evidence import mean_seen
from compute.problems import Note, Notes, spans
from compute.tables import Floats, Mask, Surface

_NEIGHBOURS, _LONGEST_DIP, _LONGEST_LAST_DIP, _SURE = 5, 3, 8, 4.0
_STEEPEST_TREND, _LEAST_NOISE = 0.04, 0.02
_MOSTLY_SEEN = 0.8
_TOO_SMOOTH, _MATTERS_BELOW, _ENOUGH = 0.15, 500, 12
_FEWEST_ZEROS, _FEWEST_ROWS = 6, 5
_HIDDEN_BELOW = (3, 30)


def partly_registered(rates: Surface, exposures: Floats, counted: bool, events: str, least_fall: float) -> Notes:
    """Years that lie far below the five on either side, after the trend: up to three in a row, or the last few.

    Exposures that were not `counted` are only weights, and the yearly scatter alone says what is chance.
    """
    weights = np.where(np.isnan(rates.values), 0, np.nan_to_num(exposures))
    usual = mean_seen(rates.values)
    seen = usual @ (weights > 0) > _MOSTLY_SEEN * usual.sum()
    if seen.sum() < 2:
        return ()
    t, happened, expected = (
        rates.times[seen],
        (weights * np.nan_to_num(rates.values)).sum(axis=0)[seen],
        usual @ weights,
    )
    index = np.log(np.maximum((happened + 0.5 * counted) / expected[seen], 1e-3))
    steps, noise = np.diff(index) / np.diff(t), _LEAST_NOISE
    if len(t) > _NEIGHBOURS:
        index -= np.clip(np.median(steps), -_STEEPEST_TREND, _STEEPEST_TREND) * (t - t[0])
        noise = max(noise, 1.5 * float(np.median(np.abs(np.diff(index)))))
    elif not counted:
        noise = least_fall / 3
    falls = _falls(index, np.diff(t).min() == 1)
    beyond_chance = 2 * np.sqrt(happened + 0.5) * np.expm1(falls / 2) > _SURE if counted else True
    if not (low := (falls > max(-np.log1p(-least_fall), _SURE * noise)) & beyond_chance).any():
        return ()
    way = ways_out(exclude_years=f"name {spans(t[low])} in `exclude_years`") or ways_out(
        "leave those years out of the table",
        **({"select": f"end the years of `select` with {t[~low][-1]}"} if (low[:-1] <= low[1:]).all() else {}),
    )
    message = (
        f"The rates of {spans(t[low])} lie {-np.expm1(-falls[low].min()):.0%} or more below those of the years "
        f"around, as if only some {events} were registered. {way}"
    )
    return (unlikely("partly_registered", message),)


def _falls(index: Floats, yearly: bool) -> Floats:
    """How far each year lies below its neighbours, alone or in a run. One of several may itself be low."""
    falls, padded = np.zeros(len(index)), np.pad(index, _NEIGHBOURS, constant_values=np.inf)
    for length in range(1, max(min(_LONGEST_LAST_DIP if yearly else 1, (len(index) - 1) // 2), 1) + 1):
        windows = np.lib.stride_tricks.sliding_window_view(padded, length + 2 * _NEIGHBOURS)
        around = np.sort(np.hstack([windows[:, :_NEIGHBOURS], windows[:, -_NEIGHBOURS:]]), axis=1)
        lowest = np.where(np.isfinite(around[:, _NEIGHBOURS - 1]) & yearly, around[:, 1], around[:, 0])
        fall = lowest - windows[:, _NEIGHBOURS:-_NEIGHBOURS].max(axis=1)
        fall[0] *= yearly  # the first of years that lie far apart may be the foot of a steep rise
        fall[:-1] *= length <= _LONGEST_DIP
        for within in range(length):
            falls[within : within + len(fall)] = np.maximum(falls[within : within + len(fall)], fall)
    return falls


def of_counts(counts: Surface, exposures: Floats, name: str) -> Iterator[Note]:
    """`counts` are those of whole periods, and `name` is their field."""
    positive = counts.values[counts.values > 0]
    if not len(positive):
        return
    whole = np.abs(positive - positive.round()) < 1e-6
    if whole.mean() < 0.5 and np.median(positive) < _MATTERS_BELOW and _scatter(counts.values, exposures) < _TOO_SMOOTH:
        yield unlikely(
            "counts_scaled",
            f"`{name}` has fractions such as {positive[~whole][0]:g}, and far less scatter than chance gives to so "
            "few. They are taken for persons, which overstates every doubt. If they and `exposures` are in thousands, "
            'give both `"per": 0.001`. If they are smoothed, give `rates`.',
        )
    least, zeros = positive.min(), counts.values == 0
    gap = _HIDDEN_BELOW[0] <= least <= _HIDDEN_BELOW[1] and zeros.sum() >= _FEWEST_ZEROS
    if gap and whole.all() and np.gcd.reduce(positive.round().astype(int)) == 1:  # not merely rounded
        yield unlikely(
            "cells_suppressed",
            f"`{name}` is 0 at {counts.cells(zeros)}, but never 1 to {least - 1:g}. If small counts were withheld "
            "and written as 0, the rates are too low. Write those cells as null.",
        )


def _scatter(counts: Floats, exposures: Floats) -> float:
    """The typical size of a difference across ages and years, over what chance would give it. NaN if few are known."""
    if counts.size < _ENOUGH:
        return np.nan
    counts = np.where(counts > 0, counts, np.nan)
    logs, variances = np.log(counts / exposures), 1 / counts
    for axis in (int(len(counts) == 1), int(counts.shape[1] > 1)):
        logs = np.diff(logs, axis=axis)
        variances = np.delete(variances, 0, axis) + np.delete(variances, -1, axis)
    scores = np.abs(logs / np.sqrt(variances))
    known: Mask = np.isfinite(scores)
    return float(np.median(scores[known]) / 0.67) if known.sum() >= _ENOUGH else np.nan


def total_as_last_row(table: Surface, name: str, field: str) -> Notes:
    """Spreadsheets end in a row of sums, which is easily taken for the open group."""
    last, others, gross = table.values[-1], *(np.nansum(x[:-1], axis=0) for x in (table.values, np.abs(table.values)))
    telling = (np.abs(others) > 0.05 * gross) & ((np.abs(table.values[:-1]) > 0).sum(axis=0) >= _FEWEST_ROWS)
    if not (telling.any() and (np.abs(last - others) <= 1e-3 * gross)[telling].all()):
        return ()
    message = (
        f"In {name} the row of age {table.ages[-1]} is the sum of all the others "
        f"({last[telling][0]:g} in {table.times[telling][0]}). Leave the row of totals out."
    )
    return (impossible("implausible_open_group", message, field),)


def give_per(per: float) -> str:
    """The screens see a table after its own `per`."""
    return f'give it `"per": {per:g}`, times any `per` that it has'
