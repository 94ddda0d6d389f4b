"""The routes of runs."""

from datetime import UTC, datetime
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Header, Query, Response

from schemas.runs import ENDED, RunSummary, Status
from service import logs
from service.api.backend import AsCaller
from service.api.bodies import JSON
from service.api.documents import run_answer, stored_answer
from service.api.headers import Wait, matches, run_headers
from service.api.openapi import COMMON, answer, body, problems
from service.api.parameters import TEXT, Before, IdempotencyKey, Limit, Notify, RunId, WithLabel
from service.errands import results
from service.errands.submitting import submit
from service.specs.execution import encode
from service.store.runs import Filters

router = APIRouter(prefix="/v1/runs", tags=["runs"], responses=COMMON)

WithResult = Annotated[bool, Query(description="false leaves `result` out, and keeps `diagnostics`.")]
Moment = Annotated[datetime | None, Query(description="A date, or a time. Without an offset it is in UTC.")]


@router.post(
    "",
    status_code=202,
    openapi_extra=body("Spec"),
    responses={
        201: answer("Run", "The run ended within the wait, in success or not.", "Location", "ETag"),
        202: answer("Run", "The run is stored.", "Location", "Retry-After", "ETag"),
    }
    | problems(408, 413, 415),
)
async def submit_run(
    caller: AsCaller,
    wait: Wait,
    idempotency_key: IdempotencyKey = None,
    notify: Notify = None,
    result: WithResult = True,
) -> Response:
    """Stores a spec as a run. Whatever can be seen to be wrong without computing is refused here."""
    stored = await caller.errand(submit, idempotency_key, notify, body_limit="max_spec_mb")
    run = RunSummary.model_validate_json(stored.value)
    logs.run_id.set(str(run.id))
    if wait:
        run = await caller.waited_for(caller.runs.get, run.id, wait)
    status = 201 if wait and run.status in ENDED else 202
    headers = run_headers(run, result) | {"Location": caller.address(f"{router.prefix}/{run.id}")}
    if status == 202:
        headers["Retry-After"] = "1"
    return await run_answer(caller, run, result, None, status, headers)


@router.get("", responses={200: answer("RunPage", "A page of runs.")})
async def list_runs(
    caller: AsCaller,
    before: Before,
    kind: Annotated[str | None, Query(pattern=TEXT, description="Only runs of this kind.")] = None,
    status: Annotated[Status | None, Query(description="Only runs with this status.")] = None,
    label: WithLabel = None,
    batch: Annotated[UUID | None, Query(description="Only the runs of this batch.")] = None,
    created_after: Moment = None,
    created_before: Moment = None,
    limit: Limit = 50,
) -> Response:
    """Lists runs, newest first, without their results."""
    span = (at.replace(tzinfo=at.tzinfo or UTC) if at else None for at in (created_after, created_before))
    filters = Filters(kind, status, label, batch, *span)
    return caller.answer(await caller.errand(results.page, filters, before, limit))


@router.get(
    "/{id}",
    responses={200: answer("Run", "The run, whatever its status.", "ETag"), 304: {"description": "Unchanged."}}
    | problems(404),
)
async def get_run(
    run_id: RunId,
    caller: AsCaller,
    wait: Wait,
    result: WithResult = True,
    tables: Annotated[
        str | None,
        Query(min_length=1, max_length=4000, description="Only these parts of `result`, joined by commas."),
    ] = None,
    if_none_match: Annotated[str | None, Header(description="The `ETag` of an earlier answer.")] = None,
) -> Response:
    """Gives a run, with its result and diagnostics once it has succeeded."""
    run = await caller.waited_for(caller.runs.get, run_id, wait)
    headers = run_headers(run, result, tables)
    if matches(if_none_match, headers["ETag"]):
        return Response(status_code=304, headers=headers)
    return await run_answer(caller, run, result, tables, 200, headers)


@router.get("/{id}/spec", responses={200: answer("Spec", "The resolved spec.")} | problems(404))
async def get_spec(run_id: RunId, caller: AsCaller) -> Response:
    """Gives the spec with every default filled in, and every Reference replaced by its data."""
    return await stored_answer(caller, run_id, ["spec"])


@router.get("/{id}/callback", responses={200: answer("Callback", "Its state.")} | problems(404))
async def get_callback(run_id: RunId, caller: AsCaller) -> Response:
    """Says what has become of the call that `notify` asked for."""
    return Response(encode(await caller.runs.callback(run_id)), media_type=JSON)


@router.post("/{id}/cancel", responses={200: answer("Run", "The run is cancelled.")} | problems(404, 409))
async def cancel_run(run_id: RunId, caller: AsCaller) -> Response:
    """Cancels a run that is queued or running."""
    return Response(encode(await caller.runs.cancel(run_id)), media_type=JSON)


@router.delete("/{id}", status_code=204, responses=problems(404))
async def delete_run(run_id: RunId, caller: AsCaller) -> None:
    """Deletes a run for good, and stops it if it is running. Runs that referred to it keep their own copy."""
    await caller.runs.delete(run_id)
