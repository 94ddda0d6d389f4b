"""What the routes work with."""

import asyncio
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Request

from service.settings import Settings
from service.store.database import Database
from service.store.datasets import Datasets
from service.store.runs import Runs
from service.store.watcher import Watcher

_HEAVY_AT_ONCE = 2


@dataclass(frozen=True)
class Backend:
    """`reading` and `writing` bound the memory that files take on their way in and out."""

    settings: Settings
    database: Database
    watcher: Watcher
    accepting: asyncio.Semaphore = field(default_factory=lambda: asyncio.Semaphore(_HEAVY_AT_ONCE))
    reading: asyncio.Semaphore = field(default_factory=lambda: asyncio.Semaphore(_HEAVY_AT_ONCE))
    writing: asyncio.Semaphore = field(default_factory=lambda: asyncio.Semaphore(_HEAVY_AT_ONCE))


@dataclass(frozen=True)
class Caller:
    """One owner's view. Routes reach stored things only through it, so that no other owner's exist for them."""

    backend: Backend
    runs: Runs
    datasets: Datasets

    @classmethod
    def of(cls, backend: Backend, owner: int) -> "Caller":
        return cls(backend, Runs(backend.database, owner), Datasets(backend.database, owner))


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


async def _caller(request: Request) -> Caller:
    return Caller.of(request.app.state.backend, request.scope["owner"])


WithBackend = Annotated[Backend, Depends(_backend)]
AsCaller = Annotated[Caller, Depends(_caller)]
