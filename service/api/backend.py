"""What the routes work with."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any
from uuid import UUID

from fastapi import Depends, Request, Response

from service.api.bodies import JSON, is_packed, received, sent, unless_left
from service.api.budgets import Budget, Budgets, Claim
from service.errands.errand import Errand
from service.errands.helpers import Done, Helpers
from service.settings import Settings
from service.store.batches import Batches
from service.store.database import Database
from service.store.datasets import Datasets
from service.store.room import Room
from service.store.runs import Runs
from service.store.watcher import T, Watcher


@dataclass(frozen=True)
class Backend:
    settings: Settings
    database: Database
    watcher: Watcher
    room: Room
    helpers: Helpers
    budgets: Budgets


@dataclass(frozen=True)
class Caller:
    """One owner's request. Routes reach stored things only through it, so that no other owner's exist for them."""

    backend: Backend
    request: Request
    owner: int

    @property
    def runs(self) -> Runs:
        return Runs(self.backend.database, self.owner)

    @property
    def batches(self) -> Batches:
        return Batches(self.backend.database, self.owner)

    @property
    def datasets(self) -> Datasets:
        return Datasets(self.backend.database, self.owner)

    def address(self, path: str) -> str:
        return self.backend.settings.path_prefix + path

    def claim(self, budget: Budget) -> Claim:
        return Claim(budget, self.owner)

    async def errand(self, errand: Errand, *arguments: Any, body_limit: str | None = None) -> Done:
        """With `body_limit`, the name of a setting, the request's body goes along."""
        backend = self.backend
        with self.claim(backend.budgets.uploads) as claim:
            packed_within = body_limit if body_limit and is_packed(self.request) else None
            body = await received(self.request, body_limit, backend.settings, claim) if body_limit else None
            work = backend.helpers.run(self.owner, errand, *arguments, body=body, packed_within=packed_within)
            return await unless_left(self.request, work)

    def answer(self, done: Done, status: int = 200, headers: Mapping[str, str] = {}, media: str = JSON) -> Response:
        return sent(done.body, self.claim(self.backend.budgets.downloads), status, headers, media)

    async def waited_for(self, get: Callable[[UUID], Awaitable[T]], id: UUID, seconds: float) -> T:
        """An owner who has too many waits under way is answered at once, as a preference allows."""
        with self.claim(self.backend.budgets.waits) as claim:
            if seconds and claim.grows_to(1):
                return await unless_left(self.request, self.backend.watcher.wait(get, id, seconds))
        return await get(id)


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


async def _caller(request: Request) -> Caller:
    return Caller(request.app.state.backend, request, request.scope["owner"])


WithBackend = Annotated[Backend, Depends(_backend)]
AsCaller = Annotated[Caller, Depends(_caller)]
