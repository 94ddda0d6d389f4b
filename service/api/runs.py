"""The routes of runs."""

from datetime import UTC, datetime, timedelta
from typing import Annotated
from uuid import UUID

import orjson
from fastapi import APIRouter, Depends, Header, Path, Query, Request, Response

from schemas.runs import ENDED, RunPage, RunSummary, Status
from service.api.backend import WithBackend
from service.api.headers import Wait, etag, matches
from service.api.openapi import SPEC_BODY, answer, problems
from service.api.submission import submit
from service.specs.execution import encode
from service.store.runs import Runs, not_found

router = APIRouter(prefix="/v1/runs", tags=["runs"], responses=problems(422, 503))

_JSON = "application/json"
_TEXT = r"^[^\x00]*$"
_EPOCH, _TICK = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


async def _run_id(id: Annotated[str, Path(description="The run's id.", json_schema_extra={"format": "uuid"})]) -> UUID:
    try:
        return UUID(id)
    except ValueError:
        raise not_found(id[:60]) from None


RunId = Annotated[UUID, Depends(_run_id)]


@router.post(
    "",
    status_code=202,
    openapi_extra=SPEC_BODY,
    responses={
        201: answer("Run", "The run ended within the wait, in success or not.", "Location", "ETag"),
        202: answer("Run", "The run is stored.", "Location", "Retry-After", "ETag"),
    },
)
async def submit_run(
    request: Request,
    backend: WithBackend,
    wait: Wait,
    idempotency_key: Annotated[
        str | None,
        Header(min_length=1, max_length=255, description="Sent again with the same spec, gives the same run."),
    ] = None,
) -> Response:
    """Stores a spec as a run. Whatever can be seen to be wrong without computing is refused here."""
    run = await submit(backend.runs, await request.body(), idempotency_key)
    if wait:
        run = await backend.watcher.wait(run.id, wait)
    status = 201 if wait and run.status in ENDED else 202
    headers = _headers(run, True) | {"Location": f"{request.scope.get('root_path', '')}{router.prefix}/{run.id}"}
    if status == 202:
        headers["Retry-After"] = "1"
    return Response(await _body(backend.runs, run, True), status, headers, _JSON)


@router.get("", responses={200: answer("RunPage", "A page of runs.")})
async def list_runs(
    backend: WithBackend,
    kind: Annotated[str | None, Query(pattern=_TEXT, description="Only runs of this kind.")] = None,
    status: Annotated[Status | None, Query(description="Only runs with this status.")] = None,
    label: Annotated[str | None, Query(pattern=_TEXT, description="Only runs with exactly this label.")] = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most runs on a page.")] = 50,
    cursor: Annotated[
        str | None, Query(pattern=r"^[0-9]{1,17}-[0-9a-f]{32}$", description="`next_cursor` of the page before.")
    ] = None,
) -> Response:
    """Lists runs, newest first, without their results."""
    before = (_EPOCH + int(cursor[:-33]) * _TICK, UUID(cursor[-32:])) if cursor else None
    found = await backend.runs.page({"kind": kind, "status": status, "label": label}, before, limit + 1)
    last = found[limit - 1] if len(found) > limit else None
    next_cursor = f"{(last.created_at - _EPOCH) // _TICK}-{last.id.hex}" if last else None
    return Response(encode(RunPage(items=found[:limit], next_cursor=next_cursor)), media_type=_JSON)


@router.get(
    "/{id}",
    responses={200: answer("Run", "The run, whatever its status.", "ETag"), 304: {"description": "Unchanged."}}
    | problems(404),
)
async def get_run(
    run_id: RunId,
    backend: WithBackend,
    wait: Wait,
    result: Annotated[bool, Query(description="false leaves `result` out, and keeps `diagnostics`.")] = True,
    if_none_match: Annotated[str | None, Header(description="The `ETag` of an earlier answer.")] = None,
) -> Response:
    """Gives a run, with its result and diagnostics once it has succeeded."""
    run = await backend.watcher.wait(run_id, wait)
    headers = _headers(run, result)
    if matches(if_none_match, headers["ETag"]):
        return Response(status_code=304, headers=headers)
    return Response(await _body(backend.runs, run, result), headers=headers, media_type=_JSON)


@router.get("/{id}/spec", responses={200: answer("Spec", "The resolved spec.")} | problems(404))
async def get_spec(run_id: RunId, backend: WithBackend) -> Response:
    """Gives the spec with every default filled in, and every Reference replaced by its data."""
    return Response((await backend.runs.documents(run_id, "spec"))["spec"], media_type=_JSON)


@router.post("/{id}/cancel", responses={200: answer("Run", "The run is cancelled.")} | problems(404, 409))
async def cancel_run(run_id: RunId, backend: WithBackend) -> Response:
    """Cancels a run that is queued or running."""
    return Response(encode(await backend.runs.cancel(run_id)), media_type=_JSON)


@router.delete("/{id}", status_code=204, responses=problems(404))
async def delete_run(run_id: RunId, backend: WithBackend) -> None:
    """Deletes a run for good, and stops it if it is running. Runs that referred to it keep their own copy."""
    await backend.runs.delete(run_id)


def _headers(run: RunSummary, with_result: bool) -> dict[str, str]:
    """A result never changes, so the summary alone decides the tag, and a 304 never reads the result."""
    headers = {"ETag": etag(encode(run) + bytes([with_result])), "Cache-Control": "private, no-cache"}
    return headers if run.status in ENDED else headers | {"Retry-After": "1"}


async def _body(runs: Runs, run: RunSummary, with_result: bool) -> bytes:
    names = ("diagnostics", "result") if with_result else ("diagnostics",)
    stored = await runs.documents(run.id, *names) if run.status == "succeeded" else {}
    fragments = {name: orjson.Fragment(content) for name, content in stored.items()}
    return orjson.dumps(run.model_dump() | fragments, option=orjson.OPT_UTC_Z)
