"""Refuses tables whose own names contradict their place in a spec. Their numbers would look plausible."""

from collections.abc import Iterator, Mapping
from typing import Any

from service.problems import fault, json_pointer, refusal
from service.specs.parsing import Document
from service.specs.references import Path

_SEXES = ("female", "male", "total")
_NOT_AS = {"probabilities": "rates", "qx": "rates", "mx": "probabilities", "rates": "probabilities"}


def require_fitting_names(document: Document, tables: Mapping[Path, str]) -> None:
    """`tables` has the name of each table that came from a run, a dataset or a file, by where it stands."""
    for path in tables:
        if not is_accepted("wrong_table", document, path) and (detail := _contradiction(document, path, tables)):
            detail += ' If you mean it, add "wrong_table" to `accept`.'
            raise refusal(fault("wrong_table", detail, json_pointer(path)))


def is_accepted(code: str, document: Document, path: Path) -> bool:
    """By any spec that holds the place."""
    around = (node for node in _nodes(document, path) if isinstance(node, dict))
    return any(isinstance(codes := node.get("accept"), list) and code in codes for node in around)


def _contradiction(document: Document, path: Path, tables: Mapping[Path, str]) -> str | None:
    name, sex, wanted = tables[path], _sex_of(tables[path]), _sex_wanted(document, path)
    if _NOT_AS.get(name.rsplit(".", 1)[-1]) == path[-1]:
        return (
            f"The table `{name[:100]}` is given as `{path[-1]}`, but central rates m and probabilities q differ. "
            f"Give it as `{_NOT_AS[str(path[-1])]}`."
        )
    of_deaths = _sex_of(tables.get((*path[:-1], "deaths"), ""))
    if path[-1] == "exposures" and sex and of_deaths and of_deaths != sex:
        return f"The deaths are the table `{of_deaths}`, but the exposures are `{sex}`. Give the same sex's."
    if path[-1] == "exposures" and sex == "male" and "births" in list(_nodes(document, path))[-1]:
        return f"The exposures of births are women's, but this is the table `{name[:100]}`. Give the female one."
    if {sex, wanted} == {"female", "male"} and "pattern" not in path:
        return f"The table `{name[:100]}` is given for the sex `{wanted}`. Give that sex's table, or correct the sex."
    return None


def _sex_of(name: str) -> str | None:
    return next((part for part in reversed(name.split(".")) if part in _SEXES), None)


def _sex_wanted(document: Document, path: Path) -> object:
    """The nearest `sex`, or place that is named for one."""
    wanted = None
    for node, step in zip(_nodes(document, path), path, strict=True):
        own = node.get("sex") if isinstance(node, dict) else None
        wanted = step if step in _SEXES[:2] else own if own in _SEXES else wanted
    return wanted


def _nodes(node: Any, path: Path) -> Iterator[Any]:
    """Those that hold the table at `path`, from the outermost."""
    for step in path:
        yield node
        node = node[step]
