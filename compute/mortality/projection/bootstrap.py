"""The parameter bootstrap: a model is fitted again to data that might as well have been observed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from compute.mortality.life_tables.grid import Counts
from compute.mortality.observed.data import MortalityData
from compute.mortality.projection.options import ProjectionOptions
from compute.paths import bands_of
from compute.problems import DataError, Note, Notes
from compute.tables import Progress, Series, Surface

T = TypeVar("T")


def with_new_deaths(data: MortalityData, rng: np.random.Generator, kept_year: int | None = None) -> MortalityData:
    """Poisson deaths about the observed ones (Brouhns, Denuit and Van Keilegom), for a fit by likelihood.

    `kept_year` is that of an observed jump-off. It stays as it is, or the paths would set out from other rates.
    """
    deaths, exposures = data.require_counts("This bootstrap", "bootstrap")
    drawn = np.where(
        np.isnan(deaths) | (data.years == kept_year), deaths, rng.poisson(np.nan_to_num(deaths).clip(max=1e15))
    )
    return replace(data, rates=drawn / exposures, counts=Counts(drawn, exposures))


def resampled(
    data: MortalityData, poisson: bool, residuals: Surface, rng: np.random.Generator, kept_year: int | None
) -> MortalityData:
    """For a fit by least squares, each log residual is replaced by one of the same age. Cells without one stay."""
    if poisson:
        return with_new_deaths(data, rng, kept_year)
    known, rates = ~np.isnan(residuals.values), data.rates.copy()
    picks = (rng.random(known.shape) * known.sum(axis=1, keepdims=True)).astype(np.int64)
    drawn = np.take_along_axis(np.sort(residuals.values, axis=1), picks, axis=1)
    rates[:, np.isin(data.years, residuals.times)] *= np.exp(
        np.where(known & (residuals.times != kept_year), drawn - residuals.values, 0)
    )
    return data.with_rates(rates)


def with_bands(
    parameters: Mapping[str, Series], refitted: Sequence[Mapping[str, Series]], outlook: ProjectionOptions
) -> dict[str, Series]:
    return {
        name: replace(series, bands=bands_of(np.column_stack([each[name].values for each in refitted]), outlook.levels))
        if refitted
        else series
        for name, series in parameters.items()
    }


def refits(
    refit: Callable[[np.random.Generator], T], outlook: ProjectionOptions, progress: Progress
) -> tuple[list[T], Notes]:
    """`refit` raises DataError where it fails. Those are counted, and more than half of them end the run."""
    fits, failures = [], []
    for n in range(outlook.bootstrap):
        try:
            fits.append(refit(np.random.default_rng([outlook.seed, 0, n + 1])))
        except DataError as error:
            failures.append(error.message)
        progress((n + 1) / outlook.bootstrap)
    if not failures:
        return fits, ()
    message = f"{len(failures)} of {outlook.bootstrap} refits failed. The first: {failures[0]}"
    if len(failures) > len(fits):
        raise DataError("refits_failed", message, "bootstrap")
    return fits, (Note("refits_failed", message + " The bands rest on the others, and may be too narrow."),)


def require_converged(converged: bool) -> None:
    if not converged:
        raise DataError("refits_failed", "It did not converge.", "bootstrap")


def stages(outlook: ProjectionOptions, progress: Progress) -> tuple[Progress, Progress]:
    """The progress of the refits, and of the paths after them."""
    first = 0.7 if outlook.bootstrap else 0.0
    return (lambda share: progress(first * share)), (lambda share: progress(first + (1 - first) * share))
