"""Serves the web page. It holds no data, and needs no key: the page asks the API for everything."""

from collections.abc import Awaitable, Callable
from functools import partial
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import orjson
from fastapi import FastAPI, Request, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from service.web.words import LANGUAGES, for_the_page

# Plotly sets styles inline, and draws heat maps as images of its own making.
_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def install(app: FastAPI) -> None:
    folder, plotly = Path(str(files("service.web") / "page")), find_spec("plotly")
    assert plotly
    script = Path(str(plotly.origin)).with_name("package_data") / "plotly.min.js"
    headers = {"Content-Security-Policy": _POLICY, "Referrer-Policy": "no-referrer", "Cache-Control": "no-cache"}
    app.add_api_route("/", lambda: FileResponse(folder / "index.html", headers=headers), include_in_schema=False)
    daily = {"Cache-Control": "max-age=86400"}
    app.add_api_route("/page/plotly.js", lambda: FileResponse(script, headers=daily), include_in_schema=False)
    for language in LANGUAGES:
        answer = partial(Response, orjson.dumps(for_the_page(language)), headers=headers, media_type="application/json")
        app.add_route(f"/page/words/{language}.json", _always(answer), include_in_schema=False)
    app.mount("/page/assets", StaticFiles(directory=folder / "assets"))


def _always(answer: Callable[[], Response]) -> Callable[[Request], Awaitable[Response]]:
    async def route(_: Request) -> Response:
        return answer()

    return route
