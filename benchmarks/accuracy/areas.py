"""`regional` beside Hamilton and Perry's method in three countries, and beside IPSS's projection of 2018."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy.unseen import Unseen
from benchmarks.report import print_table
from compute.grids.single_ages import in_groups
from compute.population.areas.counts import AreaCounts
from compute.population.areas.projection import Counted, RegionalOptions, project_areas

_METHODS = ("pooled", "hamilton-perry")
_REGISTER, _CENSUS = "japan/regions/register_municipalities.csv", "japan/regions/census_prefectures.csv"
# The file, its column of areas, and each origin with its horizon.
_TRIALS = {
    "Japan's municipalities": (_REGISTER, "code", [(2005, 15), (2010, 10)]),
    "Japan's prefectures": (_CENSUS, "code", [(origin, 15) for origin in range(1980, 2010, 5)]),
    "New Zealand's districts": ("nz/territorial_authorities.csv", "region", [(2001, 10), (2005, 10), (2010, 5)]),
    "Sweden's counties": ("sweden/county_population.csv", "region", [(origin, 15) for origin in range(1980, 2005, 5)]),
}


def counts_of(path: Path, key: str) -> AreaCounts:
    """Those that have people in every year, in five-year groups. Unknown ages are shared out."""
    rows = pd.read_csv(path).assign(sex=lambda own: own["sex"].str[0].str.lower()).set_index(["year", key, "sex"])
    cells = rows[[name for name in rows if name[0].isdigit()]].fillna(0)
    cells = cells.mul(1 + rows.get("unknown", 0) / cells.sum(axis=1).clip(lower=1), axis=0)
    years, names, sexes = (np.unique(cells.index.get_level_values(n)) for n in range(3))
    counts = cells.reindex(pd.MultiIndex.from_product([years, names, sexes]), fill_value=0).to_numpy(float)
    ages = cells.columns.str.extract(r"(\d+)")[0].to_numpy(int)
    counts = in_groups(ages, counts.T, starts := np.arange(0, min(ages[-1], 85) + 1, 5))
    counts = counts.T.reshape(len(years), len(names), 2, -1)
    kept = counts.sum(axis=3).all(axis=(0, 2))
    return AreaCounts(tuple(map(str, names[kept])), starts, years, counts[:, kept])


def of_areas(unseen: Unseen) -> None:
    rows = []
    for title, (file, key, origins) in _TRIALS.items():
        counts = counts_of(unseen.folder / file, key)
        ours, plain = np.mean([list(scores(counts, *each)) for each in origins], axis=0)
        shares = (f"{ours[n] / plain[n]:.2f}" for n in (0, 1))
        rows.append([title, len(counts.names), f"{ours[0]:.1%}", *shares, f"{ours[2]:.0%}, {ours[3]:.0%}"])
    print("\nAreas: the mean error of totals, and the errors of totals and cells over Hamilton-Perry's.")
    print_table(["Areas", "Number", "Error", "Totals", "Cells", "Bands"], rows)
    print("\nThe median error of the totals of the census of 2020, from 2015.")
    print_table(["Areas", "Number", "IPSS", "Ours", "Hamilton-Perry"], _beside_ipss(unseen.folder))


def _projected(counts: AreaCounts, origin: int, horizon: int) -> Iterator[Counted]:
    return (project_areas(counts.between(0, origin), RegionalOptions(horizon // 5, each)).areas for each in _METHODS)


def scores(counts: AreaCounts, origin: int, horizon: int) -> Iterator[list[float]]:
    outcome = counts.counts[counts.years == origin + horizon][0]
    sizes = outcome.sum(axis=(1, 2))
    for found in _projected(counts, origin, horizon):
        off = found.people[-1] - outcome
        held = [np.mean((low[-1] <= sizes) & (sizes <= high[-1])) for low, high in found.bands_of_totals.values()]
        errors = np.mean([np.abs(off.sum(axis=(1, 2))), np.abs(off).sum(axis=(1, 2))] / sizes, axis=1)
        yield [*errors, *(held or [0, 0])]


def _beside_ipss(folder: Path) -> Iterator[list[object]]:
    """Municipalities have a history only in the register, whose projected growth is applied to IPSS's base."""
    theirs = pd.read_csv(folder / "japan/regions/ipss2018_projection.csv").drop(columns="sex")
    theirs = theirs.groupby(["code", "year"]).sum().sum(axis=1).unstack()
    census = pd.read_csv(folder / "japan/regions/census2020_municipalities.csv").groupby("code")["total"].sum()
    for title, file in {"Prefectures": _CENSUS, "Municipalities": _REGISTER}.items():
        counts = counts_of(folder / file, "code")
        sizes = (
            pd.DataFrame(each.people.sum(axis=(2, 3)).T, map(int, counts.names)) for each in _projected(counts, 2015, 5)
        )
        totals = pd.concat([theirs[2020], *(theirs[2015] * each[1] / each[0] for each in sizes)], axis=1)
        errors = (totals.div(census, axis=0) - 1).abs().dropna()
        yield [title, len(errors), *(f"{each:.2%}" for each in errors.median())]
