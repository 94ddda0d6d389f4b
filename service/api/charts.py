"""The routes of charts."""

from typing import Annotated

import orjson
from fastapi import APIRouter, Path, Response
from fastapi.concurrency import run_in_threadpool

from service.api.backend import AsCaller
from service.api.openapi import COMMON, answer, problems
from service.api.parameters import RunId
from service.api.tables import stored
from service.problems import ProblemError
from service.specs.validation import nearest
from service.web.charts.catalogue import shown

router = APIRouter(prefix="/v1/runs/{id}/charts", tags=["results"], responses=COMMON | problems(404, 409))

_FIGURE = {"description": "A Plotly figure.", "content": {"application/json": {"schema": {"type": "object"}}}}


@router.get("", responses={200: answer("ChartList", "Every chart, and the headline figures.")})
async def list_charts(run_id: RunId, caller: AsCaller) -> Response:
    """Lists the charts of a run, the most telling first."""
    _, documents = await stored(caller, run_id, "spec", "result", "diagnostics")
    charts, headlines = await run_in_threadpool(shown, *documents)
    items = [{"name": chart.name, "title": chart.title} for chart in charts.values()]
    return Response(orjson.dumps({"items": items, "headlines": headlines}), media_type="application/json")


@router.get("/{name}", responses={200: _FIGURE})
async def get_chart(
    run_id: RunId, name: Annotated[str, Path(description="As the list gives it.")], caller: AsCaller
) -> Response:
    """Gives one chart as Plotly's JSON: `data`, `layout`, and `frames` if it has a slider."""
    _, documents = await stored(caller, run_id, "spec", "result", "diagnostics")
    charts, _ = await run_in_threadpool(shown, *documents)
    if name not in charts:
        raise ProblemError("chart_not_found", f"There is no chart `{name[:100]}`. {nearest(name[:100], charts)}")
    return Response(orjson.dumps(await run_in_threadpool(charts[name].figure)), media_type="application/json")
