"""The counts that a population's past is fitted to."""

from dataclasses import replace

import numpy as np

from compute.evidence import Evidence, apparent_size, mean_seen, shows_zeros
from compute.mortality.observed.data import MortalityData
from compute.tables import Floats, Mask, usual_step, widths

_LARGE_NATION = 2e5
_JUDGED_AGES = (40, 94)
_MOSTLY_NULL, _PATCHY_BELOW_AGE = 1 / 3, 80


def evidence(data: MortalityData, suppressed_below: int | None = None) -> tuple[Evidence, Mask]:
    """Also the ages that were set aside.

    A null without exposure cannot be bounded, and the rest of an age that has many is likely to be its high cells.
    """
    deaths, exposures = data.counts or _stand_ins(data)
    if data.uncounted is not None:
        exposures = np.where(data.uncounted > 0, data.uncounted, exposures)
    found = Evidence.of(deaths, exposures, data.period, suppressed_below)
    unknown = found.exposures == 0
    patchy = (unknown.mean(axis=1) > _MOSTLY_NULL) & ~unknown.all(axis=1) & (data.ages < _PATCHY_BELOW_AGE)
    patchy &= bool(len(found.hidden)) if data.counts else suppressed_below != 1
    patchy &= not shows_zeros(data.rates) and not patchy[data.ages < _PATCHY_BELOW_AGE].all()
    kept = ~patchy[:, None]
    return replace(
        found, events=found.events * kept, exposures=found.exposures * kept, suppressed=found.suppressed & kept
    ), patchy


def _stand_ins(data: MortalityData) -> tuple[Floats, Floats]:
    """The counts of a stationary population that is as large as the rates' scatter shows, up to a large nation."""
    seen, span = ~np.isnan(data.rates), widths(data.ages)
    hazard = (span * mean_seen(data.rates)).clip(max=3)
    lived = span * np.maximum(np.exp(hazard / 2 - np.cumsum(hazard)), 0.003)
    adult = (data.ages >= _JUDGED_AGES[0]) & (data.ages <= _JUDGED_AGES[1])
    born = apparent_size(
        data.rates[adult], lived[adult], _LARGE_NATION * data.period, span.max() * usual_step(data.years)
    )
    exposures = np.where(seen, born * lived[:, None], np.nan)
    return data.rates * exposures, exposures
