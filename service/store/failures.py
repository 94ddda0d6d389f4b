"""How the database fails, and what a caller is told of it."""

import psycopg
import sqlalchemy as sa

from service.problems import OperationError, ProblemError

UNAVAILABLE = (sa.exc.OperationalError, sa.exc.InterfaceError, psycopg.OperationalError, psycopg.InterfaceError)
"""What is raised while the database is down, silent, out of reach or out of room."""


FULL = "The database's disk is full. Runs that were accepted wait for room. Reading and deleting still work."
DID_NOT_FIT = f"This found no room. {FULL}"


def disk_full() -> ProblemError:
    return ProblemError("disk_full", FULL)


def is_disk_full(error: BaseException) -> bool:
    return isinstance(getattr(error, "orig", error), psycopg.errors.DiskFull)


def as_problem(error: Exception) -> ProblemError:
    if isinstance(error, ProblemError):
        return error
    if is_disk_full(error):
        return ProblemError("disk_full", DID_NOT_FIT)
    if isinstance(error, UNAVAILABLE):
        return ProblemError("database_unavailable", "The database cannot be reached. Try again shortly.")
    return ProblemError("internal_error", "The request failed through a fault of ours. The service's log has more.")


def unreachable(error: Exception) -> OperationError:
    if is_disk_full(error):
        return OperationError("The database's disk is full.")
    return OperationError(f"Cannot reach the database: {getattr(error, 'orig', error)}")
