"""Runs as the charts and the report get them, without a service."""

import json
from functools import cache

from service.kinds import KINDS
from service.specs.execution import accept, execute


def documents(spec):
    """The run, its spec, its result and its diagnostics."""
    accepted = accept(spec)
    done = execute(accepted.spec)
    run = {"id": "an id", "kind": accepted.kind, "label": accepted.label, "finished_at": "2020-01-01T00:00:00Z"}
    run["provenance"] = accepted.provenance.model_dump()
    return run, *map(json.loads, (accepted.spec, done.result, done.diagnostics))


@cache
def of_example(kind):
    return documents(json.loads(KINDS[kind].example()))
