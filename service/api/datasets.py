"""The routes of datasets."""

from typing import Annotated

import orjson
from fastapi import APIRouter, Query, Request, Response
from pydantic import ConfigDict
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException

from schemas.datasets import DatasetPage, ReadOptions, Word
from service.api.backend import AsCaller
from service.api.openapi import COMMON, answer, problems
from service.api.parameters import Before, DatasetId, Limit, next_cursor
from service.api.tables import TABLE, AsFormat, InLayout, TableName, exported
from service.files.catalogue import table_not_found
from service.files.export import Export
from service.files.intake import read_apart
from service.problems import fault, refusal
from service.specs.execution import encode

router = APIRouter(prefix="/v1/datasets", tags=["datasets"], responses=COMMON)

_JSON = "application/json"
_BINARY = {"type": "string", "format": "binary"}
_FORM = {"type": "object", "properties": {"file": _BINARY}, "required": ["file"]}
_FILE = {"application/octet-stream": {"schema": _BINARY}, "multipart/form-data": {"schema": _FORM}}


class Upload(ReadOptions):
    """The query of an upload."""

    model_config = ConfigDict(defer_build=False)

    name: Word | None = None
    """What to call the dataset. By default the file's name, if a form gives one."""


@router.post(
    "",
    status_code=201,
    openapi_extra={"requestBody": {"required": True, "content": _FILE}},
    responses={201: answer("Dataset", "The file is stored.", "Location")} | problems(413),
)
async def upload_dataset(request: Request, caller: AsCaller, query: Annotated[Upload, Query()]) -> Response:
    """Reads a file and stores its tables: HMD or HFD text, CSV, Excel or Parquet, long or wide, either way round."""
    content, file_name = await _file(request)
    async with caller.backend.reading:
        reading, tables = await read_apart(
            content, ReadOptions(**query.model_dump(exclude={"name"})), caller.backend.settings
        )
    dataset_id = await caller.datasets.create(query.name or file_name, content, encode(reading), tables)
    location = f"{request.scope.get('root_path', '')}{router.prefix}/{dataset_id}"
    return _json(await caller.datasets.describe(dataset_id), 201, {"Location": location})


@router.get("", responses={200: answer("DatasetPage", "A page of datasets.")})
async def list_datasets(caller: AsCaller, before: Before, limit: Limit = 50) -> Response:
    """Lists datasets, newest first."""
    found = await caller.datasets.page(before, limit + 1)
    return Response(encode(DatasetPage(items=found[:limit], next_cursor=next_cursor(found, limit))), media_type=_JSON)


@router.get("/{id}", responses={200: answer("Dataset", "The dataset.")} | problems(404))
async def get_dataset(dataset_id: DatasetId, caller: AsCaller) -> Response:
    """Says which tables a file had, what was understood, and what was skipped."""
    return _json(await caller.datasets.describe(dataset_id))


@router.get("/{id}/tables/{name}", response_class=Response, responses={200: TABLE} | problems(404))
async def get_dataset_table(
    dataset_id: DatasetId, name: TableName, caller: AsCaller, format: AsFormat = "json", layout: InLayout = "long"
) -> Response:
    """Gives one table, as it was understood."""
    if isinstance(table := await caller.datasets.table(dataset_id, name), list):
        raise table_not_found(name, table)
    return await exported(caller, Export(name, orjson.loads(table), format, layout))


@router.delete("/{id}", status_code=204, responses=problems(404))
async def delete_dataset(dataset_id: DatasetId, caller: AsCaller) -> None:
    """Deletes a dataset for good. Runs that referred to it keep their own copy."""
    await caller.datasets.delete(dataset_id)


async def _file(request: Request) -> tuple[bytes, str | None]:
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return await request.body(), None
    one_file = refusal(
        fault("unreadable_file", "A form must have one file, and nothing else. Options go in the query.")
    )
    try:
        async with request.form(max_files=1) as form:
            if len(parts := form.multi_items()) != 1 or not isinstance(file := parts[0][1], UploadFile):
                raise one_file
            return await file.read(), "".join(filter(str.isprintable, file.filename or ""))[:200] or None
    except (HTTPException, ValueError, LookupError):
        raise one_file from None


def _json(content: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(orjson.dumps(content, option=orjson.OPT_UTC_Z), status, headers, _JSON)
