"""Suppressed deaths, for the models that would take a null for unobserved. The forecast itself needs no filling."""

from dataclasses import replace

import numpy as np

from compute.caller import unlikely, ways_out
from compute.evidence import Evidence
from compute.mortality.forecast.evidence import evidence
from compute.mortality.forecast.history import smooth_rates
from compute.mortality.life_tables.grid import Counts
from compute.mortality.observed.data import MortalityData
from compute.problems import spans

_YEARS_AT_ONCE = 20


def unsuppressed(data: MortalityData, suppressed_below: int | None = None) -> MortalityData:
    """Each suppressed count becomes the mean of those that it may be, given the ages and years around it."""
    if not np.isnan(data.rates).any():
        return data
    found, patchy = evidence(data, suppressed_below)
    if patchy.any():
        message = (
            f"The ages {spans(data.ages[patchy])} are often null. If low counts were suppressed, the cells that are "
            "left are the high ones. "
        ) + ways_out("give every cell", deaths="give `deaths` with every cell's exposure")
        data = data.noting(unlikely("cells_suppressed", message))
    if not (data.counts and found.suppressed.any()):
        return data

    deaths, blocks = found.events.copy(), (data.years[-1] - data.years) // _YEARS_AT_ONCE
    for columns in (blocks == n for n in np.unique(blocks[found.suppressed.any(axis=0)])):
        own = Evidence(
            found.events[:, columns], found.exposures[:, columns], found.suppressed[:, columns], found.hidden
        )
        deaths[:, columns] = own.given(smooth_rates(data.in_years(columns), own))[0]
    counts = Counts(*np.where(found.suppressed, [deaths, found.exposures], data.counts))
    filled = replace(data, rates=counts.deaths / counts.exposures, counts=counts, uncounted=None)
    return filled.noting(*found.notes(data.ages, "deaths"))
