"""The routes of runs."""

from typing import Annotated

import orjson
from fastapi import APIRouter, Header, Query, Request, Response

from schemas.runs import ENDED, RunPage, RunSummary, Status
from service import logs
from service.api.backend import AsCaller
from service.api.headers import Wait, matches, run_headers
from service.api.openapi import COMMON, SPEC_BODY, answer, problems
from service.api.parameters import TEXT, Before, Limit, RunId, next_cursor
from service.api.submission import submit
from service.specs.execution import encode
from service.store.runs import Runs

router = APIRouter(prefix="/v1/runs", tags=["runs"], responses=COMMON)

_JSON = "application/json"


@router.post(
    "",
    status_code=202,
    openapi_extra=SPEC_BODY,
    responses={
        201: answer("Run", "The run ended within the wait, in success or not.", "Location", "ETag"),
        202: answer("Run", "The run is stored.", "Location", "Retry-After", "ETag"),
    }
    | problems(413),
)
async def submit_run(
    request: Request,
    caller: AsCaller,
    wait: Wait,
    idempotency_key: Annotated[
        str | None,
        Header(min_length=1, max_length=255, description="Sent again with the same spec, gives the same run."),
    ] = None,
) -> Response:
    """Stores a spec as a run. Whatever can be seen to be wrong without computing is refused here."""
    run = await submit(caller, b"".join([chunk async for chunk in request.stream()]), idempotency_key)
    request.scope["release_body"]()
    logs.run_id.set(str(run.id))
    if wait:
        run = await caller.backend.watcher.wait(caller.runs, run.id, wait)
    status = 201 if wait and run.status in ENDED else 202
    headers = run_headers(run, True) | {"Location": f"{request.scope.get('root_path', '')}{router.prefix}/{run.id}"}
    if status == 202:
        headers["Retry-After"] = "1"
    return Response(await _body(caller.runs, run, True), status, headers, _JSON)


@router.get("", responses={200: answer("RunPage", "A page of runs.")})
async def list_runs(
    caller: AsCaller,
    before: Before,
    kind: Annotated[str | None, Query(pattern=TEXT, description="Only runs of this kind.")] = None,
    status: Annotated[Status | None, Query(description="Only runs with this status.")] = None,
    label: Annotated[str | None, Query(pattern=TEXT, description="Only runs with exactly this label.")] = None,
    limit: Limit = 50,
) -> Response:
    """Lists runs, newest first, without their results."""
    found = await caller.runs.page({"kind": kind, "status": status, "label": label}, before, limit + 1)
    return Response(encode(RunPage(items=found[:limit], next_cursor=next_cursor(found, limit))), media_type=_JSON)


@router.get(
    "/{id}",
    responses={200: answer("Run", "The run, whatever its status.", "ETag"), 304: {"description": "Unchanged."}}
    | problems(404),
)
async def get_run(
    run_id: RunId,
    caller: AsCaller,
    wait: Wait,
    result: Annotated[bool, Query(description="false leaves `result` out, and keeps `diagnostics`.")] = True,
    if_none_match: Annotated[str | None, Header(description="The `ETag` of an earlier answer.")] = None,
) -> Response:
    """Gives a run, with its result and diagnostics once it has succeeded."""
    run = await caller.backend.watcher.wait(caller.runs, run_id, wait)
    headers = run_headers(run, result)
    if matches(if_none_match, headers["ETag"]):
        return Response(status_code=304, headers=headers)
    return Response(await _body(caller.runs, run, result), headers=headers, media_type=_JSON)


@router.get("/{id}/spec", responses={200: answer("Spec", "The resolved spec.")} | problems(404))
async def get_spec(run_id: RunId, caller: AsCaller) -> Response:
    """Gives the spec with every default filled in, and every Reference replaced by its data."""
    return Response((await caller.runs.documents(run_id, "spec"))["spec"], media_type=_JSON)


@router.post("/{id}/cancel", responses={200: answer("Run", "The run is cancelled.")} | problems(404, 409))
async def cancel_run(run_id: RunId, caller: AsCaller) -> Response:
    """Cancels a run that is queued or running."""
    return Response(encode(await caller.runs.cancel(run_id)), media_type=_JSON)


@router.delete("/{id}", status_code=204, responses=problems(404))
async def delete_run(run_id: RunId, caller: AsCaller) -> None:
    """Deletes a run for good, and stops it if it is running. Runs that referred to it keep their own copy."""
    await caller.runs.delete(run_id)


async def _body(runs: Runs, run: RunSummary, with_result: bool) -> bytes:
    names = ("diagnostics", "result") if with_result else ("diagnostics",)
    stored = await runs.documents(run.id, *names) if run.status == "succeeded" else {}
    fragments = {name: orjson.Fragment(content) for name, content in stored.items()}
    return orjson.dumps(run.model_dump() | fragments, option=orjson.OPT_UTC_Z)
