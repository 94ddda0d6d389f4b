import orjson
import pytest

from compute.mortality.projection import outputs
from service.kinds import KINDS
from service.specs.choosing import chosen, paths_in
from service.specs.execution import accept, execute

SMALLER = {"horizon": 12, "simulations": 20, "bootstrap": 0, "keep_paths": 0}


def example(kind):
    known = {name: value for name, value in SMALLER.items() if name in KINDS[kind].spec.model_fields}
    return orjson.loads(KINDS[kind].example()) | known


def computed(spec):
    done = execute(accept(spec).spec)
    return orjson.loads(done.result), done.diagnostics


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["lee-carter", "li-lee", "mortality-forecast"])
def test_any_part_is_that_of_the_whole_result_with_the_same_diagnostics(kind):
    spec = example(kind) | {"cohorts": [1905, 1906]}
    whole, diagnostics = computed(spec)
    ends = ("populations", "male", "variants", "high", "rates", "rectangularization", "gini", "cohorts", "lx")
    names = [name for name in paths_in(whole) if name.endswith(ends) and "female" not in name and ".low" not in name]
    assert len(names) >= 12
    for name in (*names, "*", "*.*.rectangularization"):
        assert computed(spec | {"tables": [name]}) == (chosen(whole, [name])[0], diagnostics), name


def test_what_is_not_kept_and_no_warning_reads_is_not_computed(monkeypatch):
    monkeypatch.delattr(outputs, "rectangularization")
    assert list(computed(example("lee-carter") | {"tables": ["rates"]})[0]) == ["rates"]
