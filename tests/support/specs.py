"""Builds specs, and computes them in process by the service's own path."""

import json

import numpy as np
import pytest

from service.problems import ProblemError
from service.specs.execution import accept, execute
from service.specs.parsing import parse


def matrix(ages, cells, **fields):
    """`fields` has `years` or `cohorts`. NaN becomes null."""
    fields = {name: np.asarray(value).tolist() for name, value in fields.items()}
    cells = np.asarray(cells, dtype=float).reshape(len(ages), -1)
    return {"ages": np.asarray(ages).tolist(), "values": np.where(np.isnan(cells), None, cells).tolist(), **fields}


def values(table):
    return np.array(table["values"], dtype=float)


def by_label(series):
    return dict(zip(series.get("years") or series.get("cohorts") or series["ages"], values(series), strict=True))


def band(table, level):
    return np.array([table["bands"][str(level)][end] for end in ("lower", "upper")], dtype=float)


def compute(spec):
    """The result and the diagnostics."""
    done = execute(accept(parse(json.dumps(spec).encode())).spec)
    return json.loads(done.result), json.loads(done.diagnostics)


def result(spec):
    return compute(spec)[0]


def warnings(spec):
    return by_code(compute(spec)[1])


def by_code(diagnostics):
    return {warning["code"]: warning["message"] for warning in diagnostics["warnings"]}


def refusal(spec):
    """The first fault of a spec that is refused at submission."""
    with pytest.raises(ProblemError) as caught:
        accept(parse(spec if isinstance(spec, bytes) else json.dumps(spec).encode()))
    assert caught.value.problem.status == 422
    return caught.value.problem.errors[0]
