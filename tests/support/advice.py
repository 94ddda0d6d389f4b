"""Reads messages as a caller would."""

import re
from functools import cache

from service.kinds import KINDS


def foreign_options(message, spec):
    """The options of other kinds that a message names, and that this spec has nowhere."""
    if not isinstance(spec, dict) or str(spec.get("kind")) not in KINDS:
        return set()
    own = set(_words(spec)).union(
        *(_names(kind, "spec", "result", "diagnostics") for kind in _words(spec) & set(KINDS))
    )
    anyones = set().union(*(_names(kind, "spec") for kind in KINDS))
    return (set(re.findall(r"`(\w+)`", message)) & anyones) - own - {"female", "male", "total"}


def advised(message, option):
    """The number that a message gives for an option."""
    return float(re.search(rf'(?:"{option}": |`{option}` to )([\d.e-]*\d)', message)[1])


def _words(node):
    """Every name in a spec, and its kinds."""
    if not isinstance(node, dict):
        return set()
    return {*node, str(node.get("kind"))}.union(*map(_words, node.values()))


@cache
def _names(kind, *parts):
    """The fields of a kind's models, without those of the specs that it could hold."""
    found = set()
    for schema in (getattr(KINDS[kind], part).model_json_schema() for part in parts):
        waiting, seen = [schema], set()
        while waiting:
            node = waiting.pop()
            if isinstance(node, list):
                waiting += node
            elif isinstance(node, dict) and (node is schema or "kind" not in node.get("properties", ())):
                found |= set(node.get("properties", ()))
                if isinstance(name := node.get("$ref"), str) and name not in seen:
                    seen.add(name)
                    waiting.append(schema["$defs"][name.rpartition("/")[2]])
                waiting += [child for key, child in node.items() if key != "$defs"]
    return found
