"""Data frames as the service's tables, and back."""

import json
import re
from collections.abc import Mapping
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd

_OLDEST = 150
_LABEL = re.compile(r"(\d+)(?:\.0)?(\+|\s*-\s*(\d+))?")
_FACTS = ("period", "age_basis", "date")
_OF_THE_LAST_AGE = ("last_age", "last_width")


def as_json(spec: Any) -> bytes:
    return json.dumps(spec, default=_plain, allow_nan=False, separators=(",", ":")).encode()


def as_table(data: pd.DataFrame | pd.Series, **facts: Any) -> dict[str, Any]:
    """A Matrix of a frame with ages down and years across, or a Series. `facts` are such as `per=1000`.

    Ages may be written `0-4` and `85+`. An axis named `cohort` holds years of birth. NaN is unobserved.
    """
    if isinstance(data, pd.DataFrame):
        data = data.set_index("age") if "age" in data.columns else data
        axes = _axis(data.index, "ages") | _axis(data.columns, "years")
    else:
        is_by_age = all(first <= _OLDEST for first, _, _ in _labels(data.index)) and data.index.name not in (
            "year",
            "cohort",
        )
        axes = _axis(data.index, "ages" if is_by_age else "years")
    cells = data.to_numpy(dtype=float, na_value=np.nan)
    known = data.attrs.get("suikei", {})  # what the service said of it, as far as that still holds
    kept = [*_FACTS, *_OF_THE_LAST_AGE * (known.get("ages", [0])[-1:] == axes.get("ages", [])[-1:])]
    kept += ["unknown_age"] * all(known.get(axis) == axes.get(axis) for axis in ("ages", "years", "cohorts"))
    values = np.where(np.isnan(cells), np.array(None), cells).tolist()
    return {name: known[name] for name in kept if name in known} | axes | {"values": values} | facts


def as_frame(table: Any, end: tuple[int, str] | None = None) -> pd.DataFrame | pd.Series:
    """`end` takes that of a band in place of the values: a level, and `lower` or `upper`."""
    if isinstance(table, list):
        return pd.DataFrame(table)
    if end and str(end[0]) not in table.get("bands", {}):
        raise KeyError(f"The table has no {end[0]}% band. It has: {', '.join(table.get('bands', {})) or 'none'}.")
    axes = [pd.Index(table[axis], name=axis[:-1]) for axis in ("ages", "years", "cohorts") if axis in table]
    values = np.array(table["bands"][str(end[0])][end[1]] if end else table["values"], dtype=float)
    if "paths" in table:
        axes[0] = pd.MultiIndex.from_product([pd.RangeIndex(1, len(values) + 1, name="path"), axes[0]])
    data = pd.DataFrame(values.reshape(len(axes[0]), -1), *axes) if len(axes) == 2 else pd.Series(values, axes[0])
    data.attrs["suikei"] = {name: fact for name, fact in table.items() if name not in ("values", "bands")}
    return data


def _axis(index: pd.Index, axis: str) -> dict[str, Any]:
    labels = _labels(index)
    firsts, (last, is_open, end) = [first for first, _, _ in labels], labels[-1]
    if axis == "ages":
        if last > _OLDEST:
            raise ValueError(f"A frame has ages down and years across, and {last} is no age. Transpose it with `.T`.")
        return {"ages": firsts} | ({"last_age": "open"} if is_open else {"last_width": end - last + 1} if end else {})
    if any(is_open or end for _, is_open, end in labels):
        raise ValueError("Label each period by its first year, and give its length: `as_table(frame, period=5)`.")
    if last <= _OLDEST and index.name not in ("year", "cohort"):
        raise ValueError(f"A frame has years across, and {last} is no year. If it is one, name that axis `year`.")
    return {"cohorts" if str(index.name).lower() in ("cohort", "cohorts") else "years": firsts}


def _labels(index: pd.Index) -> list[tuple[int, bool, int | None]]:
    """Each one's first value, whether it is open, and its last."""
    if not len(index):
        raise ValueError("The table is empty.")
    found = []
    for label in index:
        if not (parts := _LABEL.fullmatch(str(label).strip())):
            raise ValueError(f"{label!r} is no age or year. For a table in another form, use `Client.upload`.")
        found.append((int(parts[1]), parts[2] == "+", int(parts[3]) if parts[3] else None))
    return found


def _plain(value: Any) -> Any:
    """A frame whose columns are all words is Records."""
    if isinstance(value, pd.DataFrame) and not any(_LABEL.fullmatch(str(name)) for name in value.columns):
        return value.astype(object).where(value.notna(), None).to_dict("records")
    if isinstance(value, pd.DataFrame | pd.Series):
        return as_table(value)
    if isinstance(value, np.ndarray | np.generic | pd.Index):
        return value.tolist()
    if isinstance(value, UUID | range | Mapping):
        return str(value) if isinstance(value, UUID) else list(value) if isinstance(value, range) else dict(value)
    raise TypeError(f"A spec cannot hold a {type(value).__name__}.")
