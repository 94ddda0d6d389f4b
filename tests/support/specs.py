"""Builds specs, and computes them in process by the service's own path."""

import json

import numpy as np
import pytest

from service.kinds import KINDS
from service.problems import ProblemError
from service.settings import Limits
from service.specs.execution import accept, execute
from service.specs.parsing import parse
from tests.support.advice import foreign_options


def matrix(ages, cells, **fields):
    """`fields` has `years` or `cohorts`. NaN becomes null."""
    fields = {name: np.asarray(value).tolist() for name, value in fields.items()}
    cells = np.asarray(cells, dtype=float).reshape(len(ages), -1)
    return {"ages": np.asarray(ages).tolist(), "values": np.where(np.isnan(cells), None, cells).tolist(), **fields}


def example(kind):
    return json.loads(KINDS[kind].example())


def values(table):
    return np.array(table["values"], dtype=float)


def by_label(series):
    return dict(zip(series.get("years") or series.get("cohorts") or series["ages"], values(series), strict=True))


def band(table, level):
    return np.array([table["bands"][str(level)][end] for end in ("lower", "upper")], dtype=float)


def compute(spec):
    """The result and the diagnostics. Whatever the test, no message may name an option that its kind lacks."""
    done = execute(accept(parse(json.dumps(spec).encode()), limits=Limits()).spec)
    diagnostics = json.loads(done.diagnostics)
    for warning in diagnostics["warnings"]:
        assert not foreign_options(warning["message"], spec), warning
    return json.loads(done.result), diagnostics


def result(spec):
    return compute(spec)[0]


def warnings(spec):
    return by_code(compute(spec)[1])


def by_code(diagnostics):
    return {warning["code"]: warning["message"] for warning in diagnostics["warnings"]}


def told(spec):
    """By code, the refusal or else the warnings. Messages of one code are joined."""
    try:
        found = [(each["code"], each["message"]) for each in compute(spec)[1]["warnings"]]
    except ProblemError as error:
        found = [(each.code, each.detail) for each in error.problem.errors]
        assert not foreign_options(found[0][1], spec), found
    return {code: " ".join(message for own, message in found if own == code) for code, _ in found}


def refusal(spec):
    """The first fault of a spec that is refused at submission."""
    with pytest.raises(ProblemError) as caught:
        accept(parse(spec if isinstance(spec, bytes) else json.dumps(spec).encode()))
    assert caught.value.problem.status == 422
    error = caught.value.problem.errors[0]
    assert not foreign_options(error.detail, spec), error
    return error
