"""The recommended forecasts in the latest years, and on data that end at several open ages."""

from collections import defaultdict

import numpy as np

from benchmarks.accuracy.unseen import Unseen
from benchmarks.report import print_table
from compute.fertility.forecast import model as of_births
from compute.fertility.observed.data import from_rates
from compute.mortality.forecast import model as of_deaths
from compute.mortality.observed import observations
from compute.mortality.observed.period_tables import period_tables
from compute.mortality.projection.options import ProjectionOptions
from learning import fertility_data, mortality_data, world

_LAST_CALM_YEAR = 2019


def after_a_shock(unseen: Unseen) -> None:
    found = defaultdict(list)
    for name, sexes in mortality_data.database(unseen.folder / "hmd").items():
        for origin in range(_LAST_CALM_YEAR + 1, min(2023, sexes["male"].last_observed_year)):
            for label, constants in unseen.of_deaths(world.country_of(name), _LAST_CALM_YEAR).items():
                past, options = mortality_data.until(sexes, origin), of_deaths.ForecastOptions(constants=constants)
                for sex, member in of_deaths.mortality_forecast(
                    past, ProjectionOptions(1, simulations=1000), options
                ).members.items():
                    lower, upper = (end[0, 0] for end in member.projection.central.life_expectancy.bands[95])
                    outcome = period_tables(sexes[sex].in_years(sexes[sex].years == origin + 1)).table.ex[0, 0]
                    found[label].append((lower <= outcome <= upper, upper - lower))
    print("\nNext year's e0, from data that end in 2020, 2021 or 2022.")
    rows = [
        [label, len(each), *"{:.0%} {:.1f}".format(*np.mean(each, axis=0)).split()] for label, each in found.items()
    ]
    print_table(["Constants", "Cases", "Inside the 95% band", "Its mean width"], rows)


def falling_fertility(unseen: Unseen) -> None:
    found: dict[str, list[tuple[float, ...]]] = defaultdict(list)
    biases = defaultdict(list)
    for name, rates in fertility_data.database(unseen.folder / "hfd").items():
        for origin in (year for year in (2010, 2015, 2018) if year + 3 <= rates.times[-1]):
            past, outcome = rates.cut_times((0, origin)), rates.values[:, rates.times > origin].sum(axis=0)
            for label, constants in unseen.of_births(world.country_of(name), origin).items():
                options = of_births.ForecastOptions(len(outcome), constants=constants)
                tfr, start = (
                    of_births.fertility_forecast(from_rates({"all": past}), options).total.tfr,
                    past.values[:, -1].sum(),
                )
                held = [(lower <= outcome) & (outcome <= upper) for lower, upper in tfr.bands.values()]
                found[label] += zip(np.abs(tfr.values - outcome), np.abs(start - outcome), *held, strict=True)
                biases[label].append(np.mean(tfr.values - outcome))
    print("\nThe TFR from 2010, 2015 and 2018 to the last year. Errors are shares of those of frozen rates.")
    means = {label: np.mean(each, axis=0) for label, each in found.items()}
    rows = [
        [label, len(biases[label]), f"{m[0] / m[1]:.2f}", f"{np.mean(biases[label]):+.2f}", f"{m[2]:.0%}, {m[3]:.0%}"]
        for label, m in means.items()
    ]
    print_table(["Constants", "Forecasts", "Error", "Bias", "Bands"], rows)


def open_ages(unseen: Unseen) -> None:
    moves = []
    for sexes in mortality_data.database(unseen.folder / "hmd").values():
        for data in sexes.values():
            deaths, exposures = (data.surface(np.nan_to_num(each)) for each in data.require_counts("", ""))
            cuts = (observations.Cut(age, years=(1985, _LAST_CALM_YEAR)) for age in (100, 90, 85, 80))
            pooled = (observations.from_counts(deaths, exposures, data.rule, cut) for cut in cuts)
            members = (
                of_deaths.mortality_forecast({"": each}, ProjectionOptions(50, simulations=20)).members[""]
                for each in pooled
            )
            gains = np.array([np.ptp(each.projection.central.life_expectancy.values[0]) for each in members])
            moves.append(np.abs(gains - gains[0]).max())
    print(
        f"\nAn open age of 80-90, not 100, moves a 50-year gain in e0 by {np.median(moves):.2f} years in the median of"
    )
    print(f"{len(moves)} populations, and by {max(moves):.2f} at most.")
