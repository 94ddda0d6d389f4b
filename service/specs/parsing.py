"""Reads the JSON of a spec."""

import hashlib
import json
from collections import Counter
from typing import Any

from service.problems import fault, refusal

Document = dict[str, Any]

_MOST_MEMBERS = 20_000


def parse(body: bytes, deepest: int = 40) -> Document:
    """The standard library's parser, because it alone lets us see a key that is given twice.

    It also takes byte-order marks and UTF-16, and lets NaN through to validation, which names the cell.
    """
    try:
        document = json.loads(body, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        detail = f"The spec is not valid JSON at line {error.lineno}, column {error.colno}: {error.msg}."
        raise refusal(fault("invalid_json", detail if body.strip() else "The spec is empty.")) from None
    except UnicodeDecodeError as error:
        detail = f"The spec is not UTF-8 or UTF-16 text (at byte {error.start}). Save it as UTF-8."
        raise refusal(fault("invalid_json", detail)) from None
    except (RecursionError, ValueError):
        raise refusal(fault("invalid_json", "The spec is nested too deeply, or a number in it is too long.")) from None
    if not isinstance(document, dict):
        raise refusal(fault("invalid_json", 'A spec is a JSON object, such as {"kind": "life-table", ...}.'))
    if _is_deeper(document, deepest):
        raise refusal(fault("limit_exceeded", f"The spec is nested over {deepest} levels deep (SUIKEI_MAX_NESTING)."))
    return document


def fingerprint(document: Document) -> str:
    """The same for the same JSON content, whatever its spacing and the order of its keys."""
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


def _without_repeats(pairs: list[tuple[str, Any]]) -> Document:
    if len(pairs) > _MOST_MEMBERS:
        raise refusal(fault("limit_exceeded", f"An object has over {_MOST_MEMBERS:,} members."))
    if len(members := dict(pairs)) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise refusal(fault("invalid_json", f"`{key}` is given twice in one object. Give it once."))
    return members


def _is_deeper(node: Any, room: int) -> bool:
    children = node.values() if isinstance(node, dict) else node
    if not room or not {dict, list} & set(map(type, children)):
        return not room
    return any(_is_deeper(child, room - 1) for child in children if isinstance(child, dict | list))
