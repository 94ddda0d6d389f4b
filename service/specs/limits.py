"""The operator's limits on the size of a spec, which are checked before any of its data are looked at."""

from collections.abc import Iterator
from math import prod
from typing import Any

from pydantic import BaseModel

from schemas.base import Spec
from schemas.kinds.population.scenario import ScenarioSpec
from schemas.shapes import Table
from service.problems import fault, json_pointer, refusal
from service.settings import Limits
from service.specs.references import Path

_LIMIT_OF = {"horizon": "max_horizon", "simulations": "max_paths", "bootstrap": "max_refits"}
_NAMED = ("variants", "populations", "fertility", "mortality", "migration", "methods", "groups")
_SIDE_BY_SIDE = ("populations", "variants", "groups")


def require_within(spec: Spec, limits: Limits) -> None:
    for path, model in models_in(spec):
        for name, limit in _LIMIT_OF.items():
            require(getattr(model, name, None) or 0, limit, limits, f"`{name}`", (*path, name))
        for method, options in getattr(model, "methods", {}).items():
            for name, limit in _LIMIT_OF.items():
                require(options.get(name) or 0, limit, limits, f"`{name}`", (*path, "methods", method, name))
        for name in _NAMED:
            if isinstance(named := getattr(model, name, None), dict):
                require(len(named), "max_variants", limits, f"The number of names in `{name}`", (*path, name))
        futures = len(next(filter(None, (getattr(model, name, None) for name in _SIDE_BY_SIDE)), "1"))
        if isinstance(model, ScenarioSpec):
            every = prod(len(each) or 1 for each in (model.fertility, model.mortality, model.migration))
            futures = len(model.combinations) if model.combinations else every
            require(futures, "max_combinations", limits, "The number of combinations", (*path, "combinations"))
        steps = futures * (getattr(model, "simulations", None) or 0) * getattr(model, "horizon", 0)
        what = "Paths times years times combinations, populations or variants"
        require(steps, "max_path_years", limits, what, (*path, "simulations"))


def require(value: int, limit: str, limits: Limits, what: str, path: Path = ()) -> None:
    if value > (most := getattr(limits, limit)):
        detail = f"{what} is {value:,}, and this service's limit is {most:,} (SUIKEI_{limit.upper()})."
        raise refusal(fault("limit_exceeded", detail, json_pointer(path)))


def models_in(node: Any, path: Path = ()) -> Iterator[tuple[Path, BaseModel]]:
    """Every model within a model, itself first. A table's own parts are passed over."""
    if isinstance(node, BaseModel):
        yield path, node
        for name, field in () if isinstance(node, Table) else type(node).model_fields.items():
            yield from models_in(getattr(node, name), (*path, field.alias or name))
    elif isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from models_in(child, (*path, key))
