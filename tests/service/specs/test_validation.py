import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.kinds import KINDS
from service.problems import ProblemError
from tests.support.specs import compute, matrix, refusal, result
from tests.support.synthetic import SMALL, counts, from_counts, log_gamma_spec, schedule

TABLE = {"ages": [0, 1, 2], "years": [2000, 2001], "values": [[0.1, 0.2], [0.3, 0.4], [0.5, 0.6]]}


def with_table(**fields):
    return SMALL | {"rates": TABLE | fields}


def with_cell(text):
    return json.dumps(with_table()).replace("0.4", text).encode()


@pytest.mark.parametrize(
    ("spec", "code", "pointer", "words"),
    [
        (SMALL | {"old_ag": "none"}, "unknown_field", "/old_ag", "`old_age`"),
        (SMALL | {"select": {"year": [1, 2]}}, "unknown_field", "/select/year", "`years`"),
        (
            log_gamma_spec(schedule(), fixed_by_order={"1": {"lamda": 1}}),
            "unknown_field",
            "/fixed_by_order/1/lamda",
            "`lambda`",
        ),
        (SMALL | {"kind": "Lee Carter"}, "unknown_kind", "/kind", "`lee-carter`"),
        ({"kind": "life-table"}, "missing_field", "/sex", "required"),
        (SMALL | {"open_age": True}, "invalid_value", "/open_age", "whole number, not true"),
        (SMALL | {"select": {"ages": [9, 1]}}, "invalid_value", "/select/ages", "[first, last]"),
        (SMALL | {"label": "a\0b"}, "invalid_value", "/label", "label"),
        (with_cell("NaN"), "not_finite", "/rates/values/1/1", "age 1, year 2001"),
        (with_cell("1e999"), "not_finite", "/rates/values/1/1", "age 1, year 2001"),
        (with_cell('"NA"'), "invalid_value", "/rates/values/1/1", "Use null"),
        (with_table(values=[[1, 2, 3], [4, 5, 6]]), "shape_mismatch", "/rates/values", "transpose"),
        (with_table(values=[[1, 2], [3], [5, 6]]), "shape_mismatch", "/rates/values/1", "Row 1 has 1"),
        (with_table(ages=[0, 2, 1]), "labels_not_increasing", "/rates/ages/2", "1 follows 2"),
        (with_table(years=[2000, 2000]), "labels_not_increasing", "/rates/years/1", "2000 twice"),
        (with_table(years=["1973-", "1973+"]), "invalid_value", "/rates/years/0", "1973-"),
        (with_table(cohorts=[1, 2]), "invalid_value", "/rates", "exactly one"),
        (b'{"kind": "life-table", "sex": "male", "sex": "female"}', "invalid_json", "", "`sex` is given twice"),
        (b'{"kind":\n oops}', "invalid_json", "", "line 2"),
        (b'{"label": "\xe9"}', "invalid_json", "", "UTF-8"),
        (b"", "invalid_json", "", "empty"),
        (b"[1]", "invalid_json", "", "object"),
        (b"[" * 100_000, "invalid_json", "", "nested"),
        (b'{"a":' * 50 + b"1" + b"}" * 50, "limit_exceeded", "", "nested"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named_and_located(spec, code, pointer, words):
    fault = refusal(spec)
    assert (fault.code, fault.pointer) == (code, pointer)
    assert words in fault.detail


def test_whole_numbers_may_be_written_as_a_data_frame_writes_them():
    assert result(with_table(ages=[0.0, 1.0, 2.0], years=[2000.0, 2001.0])) == result(with_table())


DEATHS, EXPOSURES = (table[:, :10] for table in counts())
SOUND = [
    from_counts("life-table", DEATHS, EXPOSURES, years=range(10), old_age="kannisto"),
    from_counts("lee-carter", DEATHS, EXPOSURES, years=range(10), horizon=3, adjust="e0", estimator="poisson"),
    from_counts("age-shift", DEATHS, EXPOSURES, years=range(10), horizon=3, trend="drift", repair="interpolate"),
    log_gamma_spec(schedule(last_age=24), fixed={"b": 4}, cohort_sizes={"cohorts": [1950], "values": [9]}),
]
SOUND += [json.loads(KINDS[name].example()) for name in ("tempo", "period-effects", "translation", "cohort-fertility")]
ODD_NUMBERS = st.sampled_from([None, 0, 1, -1, 0.5, 2, 1e-300, 1e-12, 1e9, 1e100])
ODD_VALUES = ODD_NUMBERS | st.sampled_from([True, "", "\ud800", [], {}, [[]], 10**400, {"\ud800\0": 1}])


def survives(spec):
    """Any other exception, and any warning of NumPy's, fails the test."""
    try:
        return "warnings" in compute(spec)[1]
    except ProblemError as error:
        return error.problem.status == 422 and bool(error.problem.model_dump_json())


@pytest.mark.slow
@settings(max_examples=300)
@given(st.integers(0, len(SOUND) - 1), st.data())
def test_a_spec_with_any_one_part_replaced_is_computed_or_refused(which, data):
    spec = node = json.loads(json.dumps(SOUND[which]))
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], dict | list) and node[key]) or data.draw(st.integers(0, 3)) == 0:
            break
        node = node[key]
    node[key] = data.draw(ODD_VALUES)
    assert survives(spec)


@pytest.mark.slow
@settings(max_examples=400)
@given(st.data())
def test_any_small_table_is_computed_or_refused(data):
    kind = data.draw(st.sampled_from(["life-table", "lee-carter", "log-gamma"]))
    first, step = data.draw(
        st.sampled_from([(15, 1), (15, 5)] if kind == "log-gamma" else [(0, 1), (0, 5), (78, 5), (98, 1)])
    )
    ages, years = (
        first + step * np.arange(data.draw(st.integers(1, 6))),
        range(2000, 2000 + data.draw(st.integers(1, 4))),
    )
    cells = st.sampled_from([0.01, 0.02, 0.1, 0.3]) | st.floats(1e-3, 0.2) | st.sampled_from([np.nan, 0, 1, 1e-300])
    size = len(ages) * len(years)
    table = matrix(ages, data.draw(st.lists(cells, min_size=size, max_size=size)), years=years)
    if kind == "log-gamma":
        table["cohorts"] = table.pop("years")
        assert survives({"kind": kind, "rates": {data.draw(st.sampled_from(["1", "all"])): table}})
        return
    table["last_age"] = data.draw(st.sampled_from(["open", "closed", None]))
    source = data.draw(st.sampled_from(["rates", "probabilities", "deaths"]))
    spec = {"kind": kind, "sex": "total", source: table}
    if source == "deaths":
        spec["exposures"] = matrix(ages, np.ones(size), years=years)
    if kind == "life-table":
        spec["old_age"] = data.draw(st.sampled_from(["none", "kannisto"]))
    else:
        spec |= data.draw(st.sampled_from([{"estimator": "poisson"}, {"repair": "interpolate"}]))
        spec["adjust"] = data.draw(st.sampled_from(["none", "e0", "deaths", "deaths-by-age"]))
    assert survives(spec)
