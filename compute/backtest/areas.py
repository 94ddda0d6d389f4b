"""Projections of areas beside their later counts."""

import numpy as np

from compute.backtest.outcomes import Outcomes
from compute.population.areas.counts import AreaCounts
from compute.population.areas.projection import Counted
from compute.population.areas.spacing import counted_in
from compute.tables import Band, Floats


def area_outcomes(actual: AreaCounts, projected: Counted) -> dict[str, Outcomes]:
    """As shares of each area's outcome: the error of its `total`, and the sum of its `cells`' absolute errors.

    Dates between two counts are estimated.
    """
    dates = [t for t, year in enumerate(projected.dates) if t and year <= actual.years[-1]]
    if not dates:
        return {}
    outcome = np.array([counted_in(actual, int(projected.dates[t])) for t in dates])
    sizes, people = outcome.sum(axis=(2, 3)), projected.people[dates]
    scored = (sizes > 0) & projected.people[0].any(axis=(1, 2))
    horizons = np.broadcast_to((projected.dates[dates] - projected.dates[0])[:, None], scored.shape)[scored]

    rows = np.nonzero(scored)[1]  # each area is a row, as each age is elsewhere

    def off(totals: Floats) -> Floats:
        return np.asarray(totals[scored] / sizes[scored] - 1)

    bands = {level: Band(*(off(end[dates]) for end in band)) for level, band in projected.bands_of_totals.items()}
    misplaced = np.abs(people - outcome).sum(axis=(2, 3))[scored] / sizes[scored]
    return {
        "total": Outcomes(rows, horizons, off(people.sum(axis=(2, 3))), bands),
        "cells": Outcomes(rows, horizons, misplaced),
    }
