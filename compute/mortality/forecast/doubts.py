"""What a caller should know about one population's forecast. The thresholds are ours."""

from collections.abc import Iterator

import numpy as np

from compute.mortality.forecast.course import SHOCK_STAYS, shock_left
from compute.mortality.forecast.grouping import years_left
from compute.mortality.forecast.history import Past, Record
from compute.mortality.forecast.pattern import AHEAD_OF_BOTH
from compute.mortality.observed.window import missing_cell_notes
from compute.problems import Note, about, spans
from compute.tables import covered

_LEARNED_LEVELS = (35, 86)
_ODDEST, _ODD_AGES = np.log(3), 10
_ROUGH = 6.0
_SHORT, _FEW_DEATHS = 15, 1000
_SPARSE_FROM_AGE, _SAFE_OPEN_AGE = 95, 80


def doubts(record: Record, past: Past) -> Iterator[Note]:
    left_out = past.shocks.dips.any()
    yield from (note for note in record.data.notes if not (left_out and note.code == "partly_registered"))
    yield from about("`wider_population`", record.wider.notes if record.wider else ())
    yield from _of_cells(record, past)
    yield from _of_course(record, past)
    yield from _of_the_oldest(record, past)


def _of_the_oldest(record: Record, past: Past) -> Iterator[Note]:
    data = record.data
    if data.last_age == "closed":
        yield Note(
            "old_ages_extended",
            f"The data stop at age {data.ages[-1]}. The forecast takes the ages above from {_lender(record)}, and "
            "observed life expectancy takes them from Kannisto's law.",
        )
    elif data.ages[-1] < _SAFE_OPEN_AGE:
        excess = data.grid.life_expectancy(np.exp(past.history.level))[0] - years_left(past.single.level)[data.ages[0]]
        yield Note(
            "open_interval_large",
            f"The rate of those aged {data.ages[-1]}+ depends on how old they are, which the data do not say. It is "
            f"taken as it is, and life expectancy may be off by years: the other ages suggest {-excess:+.1f}. "
            f"Give ages up to {_SAFE_OPEN_AGE} or more.",
        )


def _lender(record: Record) -> str:
    return "`wider_population`" if record.wider else "the usual pattern"


def _of_cells(record: Record, past: Past) -> Iterator[Note]:
    data, found = record.data, past.evidence
    yield from found.notes(data.ages, "deaths")
    yield from missing_cell_notes(data.with_rates(np.where(found.suppressed, 0, data.rates)))
    if past.patchy.any():
        yield Note(
            "cells_suppressed",
            f"The ages {spans(data.ages[past.patchy])} are often null. If low counts were suppressed, the cells that "
            "are left are the high ones, so they were not used. Give `deaths` with every cell's exposure, or set "
            "`suppressed_below` to 1 to use them.",
        )
    if (unseen := (np.isnan(data.rates).all(axis=1) | past.patchy) & (data.ages < _SPARSE_FROM_AGE)).any():
        yield Note(
            "ages_not_observed",
            f"No rate is known at the ages {spans(data.ages[unseen])}. Theirs come from the other ages and from "
            f"{_lender(record)}, and so does part of any life expectancy that spans them.",
        )
    if (
        deaths := found.given(np.exp(past.history.level)[:, None])[0][:, data.years > data.years[-1] - 10].sum()
    ) < _FEW_DEATHS and not record.wider:
        told = "The last ten years have" if data.counts else "The rates scatter as if the last ten years had"
        yield Note(
            "small_population",
            f"{told} {deaths:.0f} deaths, so the ages' rates and paces lean on those that are usual in the world at "
            "this level. A `wider_population`, such as its country, would be a better guide.",
        )


def _of_course(record: Record, past: Past) -> Iterator[Note]:
    data, history, single = record.data, past.history, past.single
    if history.shocks.any():
        message = (
            f"Mortality in {spans(covered(history.years[history.shocks], data.period))} lay far above its course, and "
            "was taken for a shock. "
        )
        if history.shocks[-1]:
            message += (
                f"Of the last year's excess, {shock_left(np.array(1 + data.period // 2)):.0%} is expected next year "
                f"and {SHOCK_STAYS:.0%} for good. That is in doubt, and the bands are wider for it. "
            )
        yield Note("shocks_left_out", message + "If it is all here to stay, set `find_shocks` to false.")
    if past.shocks.dips.any():
        yield Note(
            "low_years_left_out",
            f"Mortality in {spans(history.years[past.shocks.dips])} lay far below its course, as if some deaths were "
            "not registered, and was not used. Name such a year in `exclude_years`; or if it is right, set "
            "`find_shocks` to false.",
        )
    if (span := data.years[-1] + data.period - data.years[0]) < _SHORT and not record.wider:
        yield Note(
            "short_history", f"{span} years say little of a trend, so the pace is largely the world's usual one."
        )
    if history.roughness > _ROUGH:
        times = np.sqrt(history.roughness)
        yield Note("rough_history", f"Its past is {times:.1f} times as rough as a calm one, which widens its bands.")

    odd = (np.abs(single.oddness) > _ODDEST) & single.grouping.belongs.any(axis=0)
    if not _LEARNED_LEVELS[0] <= single.stage <= _LEARNED_LEVELS[1]:
        reason = f"Its rates amount to a life expectancy at birth of {single.stage + AHEAD_OF_BOTH[data.rule.sex]:.0f}"
    elif odd.sum() >= _ODD_AGES:
        reason = f"At the ages {spans(np.flatnonzero(odd))} its rates are over 3 times, or under a third, of the usual"
    else:
        return
    yield Note(
        "outside_experience",
        f"{reason}, unlike nearly all that the forecast learned from. Check the data, and heed the bands more than "
        "the central course.",
    )
