"""The routes of charts."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Response

from service.api.backend import AsCaller
from service.api.openapi import COMMON, answer, problems
from service.api.parameters import InLanguage, RunId
from service.errands import results

router = APIRouter(prefix="/v1/runs/{id}/charts", tags=["results"], responses=COMMON | problems(404, 409))

_FIGURE = {"description": "A Plotly figure.", "content": {"application/json": {"schema": {"type": "object"}}}}


@router.get("", responses={200: answer("ChartList", "Every chart, and the headline figures.")})
async def list_charts(
    run_id: RunId,
    caller: AsCaller,
    language: InLanguage = "en",
    area: Annotated[str | None, Query(description="Gives the `answer` for this area.")] = None,
) -> Response:
    """Lists the charts of a run, the most telling first."""
    return caller.answer(await caller.errand(results.charts, run_id, language, area))


@router.get("/{name}", responses={200: _FIGURE})
async def get_chart(
    run_id: RunId,
    name: Annotated[str, Path(description="As the list gives it.")],
    caller: AsCaller,
    language: InLanguage = "en",
) -> Response:
    """Gives one chart as Plotly's JSON: `data`, `layout`, and `frames` if it has a slider."""
    return caller.answer(await caller.errand(results.chart, run_id, name, language))
