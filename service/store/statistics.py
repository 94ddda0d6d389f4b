"""What the database knows of the whole service, for its metrics."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from service.store.database import Database
from service.store.tables import NOT_ENDED, run_statistics, runs


async def waiting(database: Database) -> Sequence[Any]:
    """By status: how many runs have not ended, and the age of the oldest in seconds."""
    age = sa.extract("epoch", sa.func.clock_timestamp() - sa.func.min(runs.c.created_at))
    return await database.all(sa.select(runs.c.status, sa.func.count(), age).where(NOT_ENDED).group_by(runs.c.status))


async def ended(database: Database) -> Sequence[Any]:
    return await database.all(run_statistics.select())
