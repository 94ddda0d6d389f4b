"""The fertility that a projection assumes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from compute.grids.regridding import fertility_on
from compute.paths import Noise
from compute.problems import DataError, Notes, spans
from compute.screens.humans import POSSIBLE_TFR
from compute.sources import Source
from compute.tables import Floats, Ints, Series, Surface, require_single_ages, widths

_HIGHEST_TFR = POSSIBLE_TFR[1]


@dataclass(frozen=True)
class Fertility:
    """Residents' rates are those of `source` times `resident_factor`, which has a value for each projected year."""

    source: Source
    resident_factor: Floats
    notes: Notes = ()
    step: int = 1

    @property
    def mothers(self) -> slice:
        return slice(int(self.source.rates.ages[0]) // self.step, int(self.source.rates.ages[-1]) // self.step + 1)

    def in_groups_of(self, step: int) -> "Fertility":
        source, notes = fertility_on(self.source, step)
        return replace(self, source=source, notes=self.notes + notes, step=step)

    def require(self, ages: Ints, years: Ints) -> None:
        own = self.source.rates.ages
        if self.step == 1:
            require_single_ages(own, "Fertility", "", "Split the groups with `in_groups_of`.")
        if own[-1] >= ages[-1]:
            raise DataError("too_few_ages", f"Mothers reach age {own[-1]}, but the population ends at {ages[-1]}+.")
        self.source.require(years, "")

    def by_year(self, years: Ints, noise: Noise | None) -> Iterator[Floats]:
        return map(np.multiply, self.source.by_year(years, noise), self.resident_factor)


def fertility_by_tfr(tfr: Source, pattern: Series) -> Source:
    """The `pattern` by age, scaled to each year's TFR."""
    message = f"The TFR is {{value}} in some year, but must lie from 0 to {_HIGHEST_TFR:g}. It is in births per woman."
    tfr.rates.refuse((tfr.rates.values < 0) | (tfr.rates.values > _HIGHEST_TFR), "out_of_range", message, "tfr")
    if (bad := ~(pattern.values >= 0)).any() or not pattern.values.sum():
        message = (
            f"`pattern` needs some births, and a value of 0 or more at each age. See age {spans(pattern.labels[bad])}."
        )
        raise DataError("negative_value", message, "pattern")
    values = np.outer(pattern.values / (pattern.values * widths(pattern.labels)).sum(), tfr.rates.values[0])
    return replace(tfr, rates=Surface(pattern.labels, tfr.rates.times, values))
