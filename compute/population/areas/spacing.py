"""Counts of any years as counts a step apart, so that each age group becomes the next. The method is ours."""

from dataclasses import replace

import numpy as np

from compute.population.areas.counts import AreaCounts
from compute.problems import DataError, Note, spans
from compute.splitting import members, split_means
from compute.tables import Floats, widths

_LONGEST_MEMORY, _LONGEST_GAP = 20, 15


def require_history(found: AreaCounts) -> None:
    if len(years := found.years) < 2 or years[-1] - years[-2] > _LONGEST_GAP:
        message = f"Give counts of two years or more, at most {_LONGEST_GAP} apart. The areas have {spans(years)}."
        raise DataError("too_few_years", message, "areas")


def a_step_apart(found: AreaCounts) -> AreaCounts:
    """Back from the last count. Two that are nearer than a step are followed back to one."""
    require_history(found)
    years, step = found.years, found.step
    span = max(min(int(years[-1] - years[0]), _LONGEST_MEMORY) // step, 1)
    dates = years[-1] - step * np.arange(span, -1, -1)
    notes = found.notes
    if len(unseen := np.setdiff1d(dates, years)):
        message = f"Steps are of {step} year(s), so the people of {spans(unseen)} were estimated, cohort by cohort."
        notes += (Note("years_bridged", message),)
    return replace(found, years=dates, counts=np.array([counted_in(found, date) for date in dates]), notes=notes)


def counted_in(found: AreaCounts, year: int) -> Floats:
    years = found.years
    if year in years:
        return np.asarray(found.counts[years == year][0])
    first, second = (0, -1) if year < years[0] else np.searchsorted(years, year) + np.array([-1, 0])
    if years[second] - years[first] > 2 * _LONGEST_GAP:
        raise DataError("too_few_years", f"{years[first]} is too long before the next count. Leave it out.", "areas")
    early, late = (_by_single_ages(found, found.counts[n]) for n in (first, second))
    single = _along_cohorts(early, late, year - int(years[first]), int(years[second] - years[first]))
    both = early.any(axis=(1, 2), keepdims=True) & late.any(axis=(1, 2), keepdims=True)
    return np.asarray(np.add.reduceat(single, found.ages, axis=-1) * both)


def _by_single_ages(found: AreaCounts, counts: Floats) -> Floats:
    if found.step == 1:
        return counts
    belongs = members(found.ages[:-1], widths(found.ages)[:-1], np.arange(found.ages[-1]))
    closed = split_means(counts[..., :-1].reshape(-1, len(belongs)).T / found.step, belongs)
    return np.concatenate([closed.T.reshape(*counts.shape[:2], -1), counts[..., -1:]], axis=-1)


def _along_cohorts(early: Floats, late: Floats, since: int, gap: int) -> Floats:
    """A cohort's size in each count is carried to the date by the whole's yearly changes, and the two are averaged.

    A cohort that only one count has goes by that one. The open group moves in a straight line.
    """
    w, share = early.shape[-1] - 1, since / gap
    before, after = (each.sum(axis=0) + 1e-9 * (early.sum() + late.sum()) for each in (early, late))
    ends = np.hstack([after[:, gap:w], after[:, w:]])
    starts = np.hstack([before[:, : w - gap], before[:, w - gap :].sum(axis=1, keepdims=True)])
    at = np.append(np.arange(w - gap) + (gap - 1) / 2, w + 5)
    yearly = np.array([np.interp(np.arange(w + gap), at, own) for own in np.log(ends / starts) / gap])
    survivors = np.exp(np.cumsum(yearly, axis=1) - yearly)

    ages, carried, weights = np.arange(w), [], []
    for counts, then, weight in ((early, ages - since, 1 - share), (late, ages - since + gap, share)):
        rows = then.clip(0, w - 1)
        carried.append(counts[..., rows] * survivors[:, ages] / survivors[:, rows])
        weights.append(np.where(rows == then, weight, 0))
    both = (weights[0] != 0) & (weights[1] != 0)
    of_early, of_late = (np.where(both, weight, weight != 0) for weight in weights)
    found = (1 - share) * early + share * late
    found[..., :w] = np.where(of_early + of_late > 0, of_early * carried[0] + of_late * carried[1], found[..., :w])
    return np.maximum(found, 0)
