"""What the routes work with."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from service.store.runs import Runs
from service.store.watcher import Watcher


@dataclass(frozen=True)
class Backend:
    runs: Runs
    watcher: Watcher


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


WithBackend = Annotated[Backend, Depends(_backend)]
