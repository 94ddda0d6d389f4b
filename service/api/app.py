"""Puts the application together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.responses import RedirectResponse
from fastapi_offline import FastAPIOffline

from service.api import catalogue, errors, health, openapi, runs
from service.api.backend import Backend
from service.store.database import async_engine
from service.store.runs import Runs
from service.store.watcher import Watcher

_DESCRIPTION = (
    "Demographic projections. Post a **spec** to `/v1/runs`; a worker computes it; the **run** then holds a "
    "**result** and its **diagnostics**. `/v1/kinds` has an example of each kind of spec."
)


def create_app(address: str) -> FastAPI:
    engine = async_engine(address)
    store = Runs(engine)
    backend = Backend(store, Watcher(address, store))

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        listening = asyncio.create_task(backend.watcher.listen())
        yield
        listening.cancel()
        await asyncio.wait([listening])
        await engine.dispose()

    app = FastAPIOffline(
        title="Suikei",
        version=version("suikei"),
        description=_DESCRIPTION,
        redoc_url=None,
        lifespan=lifespan,
        swagger_ui_parameters={"validatorUrl": None, "syntaxHighlight": False},  # a result is too large to colour
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.backend = backend
    for module in (runs, catalogue, health):
        app.include_router(module.router)
    app.add_api_route("/", lambda: RedirectResponse("docs"), include_in_schema=False)
    errors.install(app)
    openapi.install(app)
    return app
