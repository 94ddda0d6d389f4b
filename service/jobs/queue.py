"""Puts runs on Procrastinate's queue."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from uuid import UUID

from procrastinate import App, PsycopgConnector
from procrastinate.exceptions import ConnectorException
from procrastinate.schema import SchemaManager
from sqlalchemy import Connection

from service.store.pool import Session

COMPUTE_TASK = "compute"

# It never connects by itself: every job goes in on the connection of its run.
_app = App(connector=PsycopgConnector())


async def enqueue(session: Session, turns: Sequence[tuple[UUID, int]]) -> None:
    """Within the caller's transaction, so that there is no run without a job, and no job without a run."""
    jobs = [_app.configure_task(COMPUTE_TASK, priority=-turn).make_new_job(run_id=str(run)) for run, turn in turns]
    with _unwrapped():
        await _app.job_manager.batch_defer_jobs_async(jobs, session.driver)


def enqueue_now(connection: Connection, run_id: UUID, turn: int) -> None:
    """The same for a command that has no event loop."""
    driver = connection.connection.driver_connection
    with _unwrapped():
        _app.configure_task(COMPUTE_TASK, connection=driver, priority=-turn).defer(run_id=str(run_id))


@contextmanager
def _unwrapped() -> Iterator[None]:
    """Procrastinate wraps psycopg's errors, by which we tell an outage or a full disk from a fault of ours."""
    try:
        yield
    except ConnectorException as error:
        raise error.__cause__ or error from None


def schema_sql() -> str:
    """The queue's own tables and functions, for the first migration."""
    return SchemaManager.get_schema()
