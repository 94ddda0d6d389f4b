"""python -m benchmarks.accuracy DATA, a folder as docs/choosing.md describes it. It takes about half an hour."""

import sys
from pathlib import Path

from benchmarks.accuracy import areas, chain, migration, ranking, recent, world
from benchmarks.accuracy.unseen import Unseen

if __name__ == "__main__":
    unseen = Unseen(Path(sys.argv[1]))
    for table in (
        world.of_mortality,
        world.of_fertility,
        recent.after_a_shock,
        recent.falling_fertility,
        recent.open_ages,
        migration.of_rates,
        chain.of_populations,
        areas.of_areas,
    ):
        table(unseen)
    ranking.of_mortality(unseen)
    ranking.of_fertility(unseen)
