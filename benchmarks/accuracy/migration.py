"""The net migration of the world's countries over 15 years, beside the last five years' mean held constant."""

from collections import defaultdict

import numpy as np

from benchmarks.accuracy.unseen import Unseen
from benchmarks.report import print_table
from compute.caller import calling
from compute.population.forecast.history import from_rate
from compute.population.forecast.model import MigrationForecast
from compute.tables import Series
from learning import world

_ORIGINS, _HORIZON = (1999, 2004), 15


def of_rates(unseen: Unseen) -> None:
    trials = defaultdict(list)
    for code, per_1000 in world.series(unseen.folder / "un", world.LATEST, "cnmr").items():
        for origin in _ORIGINS:
            years = per_1000.labels[per_1000.labels <= origin]
            past, outcome = (per_1000.at(each) / 1000 for each in (years, origin + np.arange(1, _HORIZON + 1)))
            histories = {
                "Single years": Series(years, past),
                "Five-year means": Series(years[::5], past.reshape(-1, 5).mean(axis=1), period=5),
            }
            for given, history in histories.items():
                for label, constants in unseen.of_migration(str(code), origin).items():
                    with calling(["implausible_rates"]):
                        found = MigrationForecast(from_rate(history), _HORIZON, constants).tables(500, code, (80, 95))
                    mean = outcome.mean()
                    trials[given, label].append(
                        [abs(found.mean_rate.values[-1] - mean), abs(past[-5:].mean() - mean), abs(mean)]
                        + [((low <= outcome) & (outcome <= high)).mean() for low, high in found.rate.bands.values()]
                        + [low[-1] <= mean <= high[-1] for low, high in found.mean_rate.bands.values()]
                    )
    print(f"\nThe mean net migration rate of {_HORIZON} years. Errors are shares of persistence's, and of none's.")
    rows = []
    for key, each in trials.items():
        ours, persistence, none, *held = np.mean(each, axis=0)
        bands = ("{:.0%}, {:.0%}".format(*pair) for pair in (held[:2], held[2:]))
        rows.append([*key, len(each), f"{ours / persistence:.2f}, {ours / none:.2f}", *bands])
    print_table(["History", "Constants", "Cases", "Error", "Bands: years", "The mean"], rows)
