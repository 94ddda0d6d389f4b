"""The world's countries, beside the forecasts that the UN made in its revisions of 2012 and 2015.

We set out from each revision's own estimates, and both are judged by those of 2024.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from benchmarks.accuracy.unseen import Unseen
from benchmarks.report import print_table
from compute.fertility.forecast import model as of_births
from compute.fertility.observed.data import from_rates
from compute.mortality.forecast import model as of_deaths
from compute.mortality.projection.options import ProjectionOptions
from compute.tables import Band, Floats, Ints, Series
from learning import mortality_data, world

_REVISIONS, _END = (2012, 2015), 2025
_HIGH_TFR, _HIGH_E0 = 2.5, 70


class _Trial(NamedTuple):
    ours: float
    theirs: float
    held_80: bool
    held_95: bool


def of_mortality(unseen: Unseen) -> None:
    """Of the gain since the last estimate, as later revisions of the level would swamp it."""
    folder, trials = unseen.folder / "un", defaultdict(list)
    for revision in _REVISIONS:
        first = world.FIRST_PROJECTED[revision]
        for code, sexes in mortality_data.countries(folder, revision).items():
            if code not in world.tables(folder, world.LATEST, "e0F"):
                continue
            for label, constants in unseen.of_deaths(str(code), first - 1).items():
                outlook, options = (
                    ProjectionOptions(_END - first, simulations=500),
                    of_deaths.ForecastOptions(constants=constants),
                )
                for sex, member in of_deaths.mortality_forecast(sexes, outlook, options).members.items():
                    name, start = f"e0{sex[0].upper()}", member.projection.observed_life_expectancy.values[0, -1]
                    now, then, theirs = (
                        world.series(folder, *each)[code]
                        for each in ((world.LATEST, name), (revision, name), (revision, f"{name}proj"))
                    )
                    lives = member.projection.central.life_expectancy
                    bands = {
                        level: Band(lower[0] - start, upper[0] - start) for level, (lower, upper) in lives.bands.items()
                    }
                    gains = Series(lives.times, lives.values[0] - start, bands=bands)
                    for years, judged in _windows(first, np.array([2023])):
                        gain = now.at(judged).mean() - now.at(np.arange(first - 5, first)).mean()
                        trial = _trial(
                            gains, years, gain, theirs.at(years[:1])[0] - then.at(np.array([first - 5]))[0], 0
                        )
                        for group in ("all", f"e0 {'above' if start > _HIGH_E0 else 'below'} {_HIGH_E0}"):
                            trials[group, label].append(trial)
    _print("The gain in e0", trials)


def of_fertility(unseen: Unseen) -> None:
    """Of the TFR itself. For the bands, the outcome is moved by what later revisions did to the starting level."""
    folder, trials = unseen.folder / "un", defaultdict(list)
    for revision in _REVISIONS:
        first, latest = world.FIRST_PROJECTED[revision], world.series(folder, world.LATEST, "tfr")
        for code, rates in world.birth_rates(folder, revision).items():
            if (now := latest.get(code)) is None:
                continue
            start, theirs = 5 * rates.values[:, -1].sum(), world.series(folder, revision, "tfrprojMed")[code]
            revised = now.at(np.arange(first - 5, first)).mean() - start
            for label, constants in unseen.of_births(str(code), first - 1).items():
                options = of_births.ForecastOptions(_END - first, simulations=500, constants=constants)
                tfr = of_births.fertility_forecast(from_rates({"all": rates}), options).total.tfr
                for years, judged in _windows(first, np.array([2022, 2023])):
                    trial = _trial(tfr, years, now.at(judged).mean(), theirs.at(years[:1])[0], revised)
                    for group in ("all", f"TFR {'above' if start > _HIGH_TFR else 'below'} {_HIGH_TFR}"):
                        trials[group, label].append(trial)
    _print("The TFR", trials)


def _windows(first: int, after_the_pandemic: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The years of each of the UN's later periods, and those by which it is judged."""
    if first < 2015:
        yield np.arange(2015, 2020), np.arange(2015, 2020)
    yield np.arange(2020, _END), after_the_pandemic


def _trial(ours: Series, years: Ints, outcome: float, theirs: float, revised: float) -> _Trial:
    def mean(values: Floats) -> float:
        return float(values[years - ours.labels[0]].mean())

    held_80, held_95 = (mean(lower) <= outcome - revised <= mean(upper) for lower, upper in ours.bands.values())
    return _Trial(abs(mean(ours.values) - outcome), abs(theirs - outcome), held_80, held_95)


def _print(title: str, trials: Mapping[tuple[str, str], list[_Trial]]) -> None:
    print(f"\n{title}. Errors are shares of those of the UN's own forecasts.")
    means = {key: _Trial(*np.mean(each, axis=0)) for key, each in sorted(trials.items())}
    rows = [
        [*key, len(trials[key]), f"{m.ours / m.theirs:.2f}", f"{m.held_80:.0%}, {m.held_95:.0%}"]
        for key, m in means.items()
    ]
    print_table(["Countries", "Constants", "Cases", "Error", "Bands"], rows)
