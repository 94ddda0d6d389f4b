"""Puts the application together."""

import asyncio
import gc
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from service.api import (
    batches,
    catalogue,
    charts,
    datasets,
    errors,
    health,
    metrics,
    openapi,
    page,
    proposals,
    runs,
    tables,
)
from service.api.backend import Backend
from service.api.budgets import Budgets
from service.api.gate import Gate
from service.api.packing import Packing
from service.api.polling import Unchanged
from service.errands.helpers import Helpers
from service.settings import Settings
from service.store.database import Database
from service.store.disk import Disk
from service.store.room import Room
from service.store.watcher import Watcher

_DESCRIPTION = (
    "Demographic projections. Post a **spec** to `/v1/runs`; a worker computes it; the **run** then holds a "
    "**result** and its **diagnostics**. `/v1/kinds` has an example of each kind of spec."
)


_SHOWN_TO_PAGES = ["Location", "Retry-After", "ETag", "Content-Disposition", "X-Request-Id", batches.LEFT_OUT]
_SENT_BY_PAGES = ["Authorization", "Content-Type", "Prefer", "Idempotency-Key", "If-None-Match", "X-Request-Id"]
_SENT_BY_PAGES += ["Content-Encoding"]


def create_app(address: str, settings: Settings, disk: Disk | None = None) -> FastAPI:
    """`disk` is that of an embedded database."""
    room, helpers = Room(address, disk), Helpers(address, settings)
    backend = Backend(settings, Database(address), Watcher(address), room, helpers, Budgets(settings))

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        helpers.start()
        gc.freeze()  # a collection then passes over all that was imported
        tasks = [asyncio.create_task(backend.watcher.listen()), asyncio.create_task(room.watch())]
        yield
        helpers.close()
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        await backend.database.close()

    app = FastAPIOffline(
        title="Suikei",
        version=version("suikei"),
        description=_DESCRIPTION,
        redoc_url=None,
        lifespan=lifespan,
        root_path=settings.path_prefix,
        swagger_ui_parameters={"validatorUrl": None, "syntaxHighlight": False},  # a result is too large to colour
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.backend = backend
    for module in (runs, tables, charts, batches, datasets, proposals, catalogue, health, metrics):
        app.include_router(module.router)
    page.install(app)
    app.add_middleware(Packing)
    app.add_middleware(Unchanged, backend=backend)
    app.add_middleware(Gate, backend=backend)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "HEAD", "POST", "DELETE"],
            allow_headers=_SENT_BY_PAGES,
            expose_headers=_SHOWN_TO_PAGES,
        )
    errors.install(app)
    openapi.install(app)
    return app
