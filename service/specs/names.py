"""Refuses tables whose own names contradict their place in a spec. Their numbers would look plausible."""

from collections.abc import Mapping
from typing import get_args

from compute.mortality.life_tables.intervals import Sex
from service.problems import fault, json_pointer, refusal
from service.specs.references import Path

_SEXES = get_args(Sex)
_NOT_AS = {"probabilities": "rates", "qx": "rates", "mx": "probabilities", "rates": "probabilities"}


def require_fitting_names(tables: Mapping[Path, str]) -> None:
    """`tables` has the name of each table that came from a run, a dataset or a file, by where it stands."""
    meanings = {path: name.rsplit(".", 1)[-1] for path, name in tables.items()}
    for path, meaning in meanings.items():
        of_deaths = meanings.get((*path[:-1], "deaths"))
        if _NOT_AS.get(meaning) == path[-1]:
            detail = (
                f"The table `{tables[path][:100]}` is given as `{path[-1]}`, but central rates m and probabilities q "
                f"differ. Give it as `{_NOT_AS[str(path[-1])]}`, or rename it if its name is wrong."
            )
        elif path[-1] == "exposures" and meaning in _SEXES and of_deaths in _SEXES and of_deaths != meaning:
            detail = f"The deaths are the table `{of_deaths}`, but the exposures are `{meaning}`. Give the same sex's."
        else:
            continue
        raise refusal(fault("wrong_table", detail, json_pointer(path)))
