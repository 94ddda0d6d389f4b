"""For load balancers and supervisors."""

from fastapi import APIRouter

from schemas.runs import Health
from service.api.backend import WithBackend
from service.api.openapi import problems
from service.problems import ProblemError
from service.store.failures import disk_full
from service.store.migrate import head
from service.store.room import is_full

router = APIRouter(tags=["health"])


@router.get("/healthz")
async def alive() -> Health:
    """Answers as long as the process lives."""
    return Health(status="ok")


@router.get("/readyz", responses=problems(503))
async def ready(backend: WithBackend) -> Health:
    """Answers 200 if the database answers, has this version's schema, and has room."""
    if (revision := await backend.database.revision()) != head():
        detail = f"The database is at revision {revision}, and this version needs {head()}. Run `suikei migrate`."
        raise ProblemError("database_not_migrated", detail)
    if await is_full(backend.database):
        raise disk_full()
    return Health(status="ok")
