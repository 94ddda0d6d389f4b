"""What every mortality projection gives: rates, life expectancy, their bands, and high and low variants."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from compute.mortality.closure import early_extension_notes, extension_note, failed_extension_note
from compute.mortality.data import AgeGrid
from compute.problems import DataError, Note, Notes, listed
from compute.tables import Band, Floats, Ints, Surface
from compute.timeseries.forecast import IndexForecast, tails

_EVEN_PATHS = 399
_HIGHEST_CENTRAL_RATE = 1e3
_HIGHEST_RATE = 1e100


@dataclass(frozen=True)
class Outlook:
    """How far to project, and what to report. Levels are in percent."""

    horizon: int
    levels: tuple[int, ...] = (80, 95)
    report_ages: tuple[int, ...] = (0, 65)
    variant_level: int = 99


@dataclass(frozen=True)
class Future:
    rates: Surface
    life_expectancy: Surface


@dataclass(frozen=True)
class Projection:
    """`variants` are "high" and "low": high mortality means short lives."""

    central: Future
    variants: Mapping[str, Future]
    notes: Notes


def project(grid: AgeGrid, rates: Callable[[Floats], Floats], k: IndexForecast, outlook: Outlook) -> Projection:
    """`rates` turns paths of k (paths, years) into rates (ages, paths, years) on the ages of `grid`.

    Each end of a band is the outcome of a path, at a quantile of k. Bands of rates are never put
    through a life table, which would move every age to its extreme at once.
    """
    rows, notes = _report_rows(grid.ages, outlook.report_ages)
    levels = (*outlook.levels, outlook.variant_level)
    probabilities = np.unique(np.concatenate([tails(level) for level in levels]))
    paths = _real_rates(grid, rates, np.vstack([k.quantiles(probabilities), k.central]), k.years)
    _require_below(_HIGHEST_CENTRAL_RATE, paths[:, -1:], grid, k.years)
    lives = grid.life_expectancy(paths)[rows]

    def bands(outcomes: Floats) -> dict[int, Band]:
        inside = {level: _between(probabilities, *tails(level)) for level in outlook.levels}
        return {level: Band(outcomes[:, i].min(axis=1), outcomes[:, i].max(axis=1)) for level, i in inside.items()}

    life_bands = bands(lives)
    steps = np.diff(lives[:, :-1], axis=1)
    if ((steps > 1e-9).any(axis=1) & (steps < -1e-9).any(axis=1)).any():
        # Life expectancy turns back within the range of k, so its quantiles are not those of k.
        even = k.quantiles((np.arange(_EVEN_PATHS) + 0.5) / _EVEN_PATHS)
        chunks = (_real_rates(grid, rates, chunk, k.years) for chunk in np.array_split(even, 20))
        many = np.concatenate([grid.life_expectancy(chunk)[rows] for chunk in chunks], axis=1)
        life_bands = {level: Band(*np.quantile(many, tails(level), axis=1)) for level in outlook.levels}

    def future(path: int, rate_bands: Mapping[int, Band], life_bands: Mapping[int, Band]) -> Future:
        return Future(
            Surface(grid.ages, k.years, paths[:, path], last_age=grid.last_age, bands=rate_bands),
            Surface(grid.ages[rows], k.years, lives[:, path], bands=life_bands),
        )

    low, high = np.searchsorted(probabilities, tails(outlook.variant_level))
    if lives[0, high, -1] > lives[0, low, -1]:  # b is negative where deaths are many
        low, high = high, low
    central = future(-1, bands(paths), life_bands)
    variants = {"high": future(high, {}, {}), "low": future(low, {}, {})}
    return Projection(central, variants, notes + _extension_notes(grid, central))


def _between(probabilities: Floats, lowest: float, highest: float) -> Ints:
    """The paths within an interval, and the central one, which comes last."""
    return np.append(np.flatnonzero((probabilities >= lowest) & (probabilities <= highest)), len(probabilities))


def _real_rates(grid: AgeGrid, rates: Callable[[Floats], Floats], k: Floats, years: Ints) -> Floats:
    with np.errstate(all="ignore"):
        paths = rates(k)
    _require_below(_HIGHEST_RATE, paths, grid, years)
    return paths


def _require_below(limit: float, paths: Floats, grid: AgeGrid, years: Ints) -> None:
    wild = ~((paths > 1e-100) & (paths < limit)).all(axis=1)
    if wild.any():
        row, column = min(np.argwhere(wild), key=lambda cell: cell[1])
        message = (
            f"The projection or its bands leave the range of real rates at age {grid.ages[row]} in {years[column]}. "
            "Shorten `horizon`, pool sparse ages with `open_age`, or leave out years of crisis with `exclude_years`."
        )
        raise DataError("projection_diverges", message, "horizon")


def _report_rows(ages: Ints, wanted: tuple[int, ...]) -> tuple[Ints, Notes]:
    rows = np.flatnonzero(np.isin(ages, wanted))
    if not (absent := sorted(set(wanted) - set(ages.tolist()))):
        return rows, ()
    rows = rows if len(rows) else np.array([0])
    message = f"No age group starts at {listed(absent)}, so life expectancy is given at {listed(ages[rows])} only."
    return rows, (Note("report_ages_absent", message),)


def _extension_notes(grid: AgeGrid, central: Future) -> Notes:
    if grid.last_age == "open":
        return ()
    unknown = np.isnan(central.life_expectancy.values).all(axis=0)
    notes = () if unknown.all() else (extension_note(grid.ages), *early_extension_notes(grid.ages))
    if unknown.any():
        notes += (failed_extension_note(central.rates.times[unknown], "Life expectancy is null in those years."),)
    return notes
