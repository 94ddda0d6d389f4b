"""Puts runs on Procrastinate's queue."""

from uuid import UUID

from procrastinate import App, PsycopgConnector
from procrastinate.schema import SchemaManager
from sqlalchemy.ext.asyncio import AsyncConnection

COMPUTE_TASK = "compute"

# It never connects by itself: every job goes in on the connection of its run.
_app = App(connector=PsycopgConnector())


async def enqueue(connection: AsyncConnection, run_id: UUID) -> None:
    """Within the caller's transaction, so that there is no run without a job, and no job without a run."""
    driver = (await connection.get_raw_connection()).driver_connection
    await _app.configure_task(COMPUTE_TASK, connection=driver).defer_async(run_id=str(run_id))


def schema_sql() -> str:
    """The queue's own tables and functions, for the first migration."""
    return SchemaManager.get_schema()
