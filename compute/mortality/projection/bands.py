"""The bands of a projection and its high and low variants: from the quantiles of one index, or from sample paths.

Each end of a band is the outcome of paths. Bands of rates are never put through a life table, which would move
every age to its extreme at once.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from compute.mortality.life_tables.life_table import life_table
from compute.mortality.projection.options import ProjectionOptions
from compute.mortality.projection.rate_model import RateModel, SingleIndex
from compute.paths import KeptPaths, Noise, bands_of, stacked, tails
from compute.tables import Band, Floats, Ints

_EVEN_PATHS = 399


@dataclass(frozen=True)
class BandsAndVariants:
    """`high` and `low` are the variants' rates. High mortality means short lives."""

    rates: Mapping[int, Band]
    life_expectancy: Mapping[int, Band]
    high: Floats
    low: Floats
    kept: tuple[KeptPaths, KeptPaths] | None = None


def by_quantiles(prospect: RateModel, model: SingleIndex, rows: Ints, outlook: ProjectionOptions) -> BandsAndVariants:
    def rates(k: Floats) -> Floats:
        with np.errstate(all="ignore"):
            paths = model.rates(k, slice(None))
        prospect.require_real(paths, prospect.years)
        return paths

    probabilities = np.unique(np.concatenate([tails(level) for level in (*outlook.levels, outlook.variant_level)]))
    paths = rates(np.vstack([model.forecast.quantiles(probabilities), model.forecast.central]))
    lives = prospect.grid.life_expectancy(paths)[rows]

    def bands(outcomes: Floats) -> dict[int, Band]:
        inside = {level: _between(probabilities, *tails(level)) for level in outlook.levels}
        return {level: Band(outcomes[:, i].min(axis=1), outcomes[:, i].max(axis=1)) for level, i in inside.items()}

    life_bands = bands(lives)
    steps = np.diff(lives[:, :-1], axis=1)
    if ((steps > 1e-9).any(axis=1) & (steps < -1e-9).any(axis=1)).any():
        # Life expectancy turns back within the range of k, so its quantiles are not those of k.
        even = model.forecast.quantiles((np.arange(_EVEN_PATHS) + 0.5) / _EVEN_PATHS)
        many = [prospect.grid.life_expectancy(rates(chunk))[rows] for chunk in np.array_split(even, 20)]
        life_bands = bands_of(np.concatenate(many, axis=1).swapaxes(1, 2), outlook.levels)

    low, high = np.searchsorted(probabilities, tails(outlook.variant_level))
    if lives[0, high, -1] > lives[0, low, -1]:  # b is negative where deaths are many
        low, high = high, low
    return BandsAndVariants(bands(paths), life_bands, paths[:, high], paths[:, low])


def _between(probabilities: Floats, lowest: float, highest: float) -> Ints:
    """The paths within an interval, and the central one, which comes last."""
    return np.append(np.flatnonzero((probabilities >= lowest) & (probabilities <= highest)), len(probabilities))


def by_simulation(
    prospect: RateModel, rows: Ints, outlook: ProjectionOptions, each_year: Callable[[int, Floats], None]
) -> BandsAndVariants:
    """`each_year` is shown every year's paths.

    The variants (ours) are the log rates to expect when their overall level lies at an end of its interval. That
    level weights each age by its effect on life expectancy.
    """
    grid, years, known = prospect.path_grid, prospect.years, prospect.grid.life_expectancy(prospect.central)[-1] > 0
    table = life_table(grid.ages, prospect.central, grid.rule)
    weights = np.nan_to_num(table.dx * table.ex)
    kept = [KeptPaths.empty(outlook.keep_paths, ages, years) for ages in (grid.ages, grid.ages[rows])]
    of_rates, of_lives, reach = [], [], np.zeros_like(prospect.central)
    for t, rates in enumerate(prospect.paths(Noise.drawn([outlook.seed], years, outlook.paths))):
        lives = np.where(known[t], grid.life_expectancy(rates)[rows], np.nan)
        of_rates.append(bands_of(rates, outlook.levels))
        of_lives.append(bands_of(lives, outlook.levels))
        kept[0].keep(t, rates)
        kept[1].keep(t, lives)
        if not prospect.single_index:
            departures = np.log(rates / prospect.central[:, t : t + 1])
            level = weights[:, t] @ departures
            reach[:, t] = departures @ level / np.sqrt(level @ level * len(level) + 1e-200)
        each_year(int(years[t]), rates)
    low, high = (prospect.central * np.exp(z * reach) for z in ndtri(tails(outlook.variant_level)))
    return BandsAndVariants(
        stacked(of_rates), stacked(of_lives), high, low, (kept[0], kept[1]) if outlook.keep_paths else None
    )
