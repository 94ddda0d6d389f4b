"""Parts of a result, chosen by their dotted paths."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from service.problems import fault, refusal
from service.specs.validation import fields_at, nearest


def chosen(result: Mapping[str, Any], names: Sequence[str]) -> tuple[dict[str, Any], list[str]]:
    """The result with only those parts, and the names that it lacks. `*` is any one step. A table is never cut."""
    wanted = {name: name.split(".") for name in names}
    found: set[str] = set()

    def kept(node: Mapping[str, Any], rests: Mapping[str, list[str]]) -> Iterator[tuple[str, Any]]:
        for key, child in node.items():
            below = {name: rest[1:] for name, rest in rests.items() if rest and rest[0] in (key, "*")}
            within = dict(kept(child, below)) if below and _is_branch(child) else {}
            if whole := [name for name, rest in below.items() if not rest and child is not None]:
                found.update(whole)
                yield key, child
            elif within:
                yield key, within

    return dict(kept(result, wanted)), [name for name in names if name not in found]


def paths_in(node: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """All that can be chosen."""
    for key, child in node.items():
        if child is not None:
            yield prefix + key
        if _is_branch(child):
            yield from paths_in(child, f"{prefix}{key}.")


def require_possible(result: type[BaseModel], names: Sequence[str]) -> None:
    """By the result's schema. Names that depend on the data, such as those of areas, are known only afterwards."""
    for n, name in enumerate(names):
        steps = name.split(".")
        for depth, step in enumerate(steps):
            known = fields_at(result, list(steps[:depth]))
            if step == "*":
                break
            if known and step not in known:
                detail = f"`tables`: this kind's result has no `{'.'.join(steps[: depth + 1])}`. {nearest(step, known)}"
                raise refusal(fault("invalid_value", detail, f"/tables/{n}"))


def _is_branch(node: Any) -> bool:
    return isinstance(node, dict) and not any(isinstance(node.get(axis), list) for axis in ("ages", "years", "cohorts"))
