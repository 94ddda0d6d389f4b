"""A run does no step twice, and builds nothing that nobody reads."""

import sys
from collections import Counter
from contextlib import contextmanager

import orjson

from service.kinds import KINDS
from tests.support import synthetic


@contextmanager
def calls():
    """Counts the calls of Python functions, by their module's last name and their own."""
    seen = Counter()

    def count(frame, event, _):
        if event == "call":
            seen[f"{frame.f_globals.get('__name__', '').rpartition('.')[2]}.{frame.f_code.co_name}"] += 1

    sys.setprofile(count)
    try:
        yield seen
    finally:
        sys.setprofile(None)


def run(spec):
    kind = KINDS[spec["kind"]]
    with calls() as seen:
        kind.run(kind.spec.model_validate(spec), lambda _: None)
    return seen


def test_data_are_prepared_once_to_be_checked_and_fitted():
    seen = run(synthetic.from_counts("lee-carter", *synthetic.counts(), horizon=5))
    assert (seen["observations.from_counts"], seen["window.choose_years"], seen["estimators.fit_svd"]) == (1, 1, 1)
    assert seen["rectangularization.rectangularization"] == 3


def test_a_nested_projection_builds_no_table_of_its_own():
    nested = synthetic.from_counts("lee-carter", *synthetic.counts(), horizon=40)
    annuity = {"kind": "annuity", "sex": "female", "mortality": {"spec": nested}, "interest": 0.02}
    seen = run(annuity | {"ages": [65]})
    assert seen["estimators.fit_svd"] == 1
    assert (seen["rectangularization.rectangularization"], seen["bands.by_quantiles"]) == (0, 0)


def test_a_scenarios_sources_are_fitted_before_it_is_computed():
    kind = KINDS["scenario"]
    spec = kind.spec.model_validate(orjson.loads(kind.example()))
    given = kind.prepare(spec).resolve()
    with calls() as seen:
        kind.compute(spec, given, lambda _: None)
    assert given.specs_computed > 0
    assert [name for name in seen if name.startswith(("nesting.", "sources.read"))] == []
