"""Calls a Suikei service, with data frames in and out.

run = Client(url).run({"kind": "lee-carter", "sex": "male", "rates": frame})  # ages down, years across
run.table("life_expectancy")
"""

from suikei_client.client import Client
from suikei_client.errors import (
    IncompleteError,
    RefusedError,
    RunFailedError,
    SuikeiError,
    SuikeiWarning,
    UnreachableError,
)
from suikei_client.frames import as_table
from suikei_client.stored import Batch, Dataset, Run

__all__ = [
    "Batch",
    "Client",
    "Dataset",
    "IncompleteError",
    "RefusedError",
    "Run",
    "RunFailedError",
    "SuikeiError",
    "SuikeiWarning",
    "UnreachableError",
    "as_table",
]
