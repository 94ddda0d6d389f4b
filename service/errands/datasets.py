"""Errands that store datasets, and read them."""

from uuid import UUID

import orjson
from python_multipart import create_form_parser
from python_multipart.multipart import Field, File

from schemas.datasets import ReadOptions
from service.errands.errand import Desk, Reply
from service.errands.results import exported
from service.files.catalogue import table_not_found
from service.files.export import Export, Format
from service.files.frames import Layout
from service.files.intake import read_file
from service.problems import fault, refusal
from service.specs.execution import encode


async def upload(desk: Desk, content_type: str, name: str | None, options: dict[str, object]) -> Reply:
    """Its value is the dataset's id."""
    is_form = content_type.lower().startswith("multipart/form-data")
    content, file_name = _of_form(desk.body, content_type) if is_form else (desk.body, None)
    desk.needs("python_calamine", *["pyarrow.parquet", "pandas"] * content.startswith(b"PAR1"))
    reading, tables = read_file(content, ReadOptions.model_validate(options), desk.settings)
    desk.will_store()
    dataset_id = await desk.datasets.create(name or file_name, content, encode(reading), tables)
    return Reply((await description(desk, dataset_id)).body, dataset_id)


async def description(desk: Desk, dataset_id: UUID) -> Reply:
    return Reply([orjson.dumps(await desk.datasets.describe(dataset_id), option=orjson.OPT_UTC_Z)])


async def table(desk: Desk, dataset_id: UUID, name: str, format: Format, layout: Layout) -> Reply:
    if isinstance(found := await desk.datasets.table(dataset_id, name), list):
        raise table_not_found(name, found)
    return exported(desk, Export(name, orjson.loads(found), format, layout))


def _of_form(body: bytes, content_type: str) -> tuple[bytes, str | None]:
    parts: list[Field | File] = []
    try:
        headers = {"Content-Type": b"multipart/form-data" + content_type[19:].encode("latin-1")}
        parser = create_form_parser(headers, parts.append, parts.append, {"MAX_MEMORY_FILE_SIZE": len(body)})
        parser.write(body)
        parser.finalize()
    except (ValueError, LookupError):
        parts.clear()
    if len(parts) != 1 or not isinstance(file := parts[0], File):
        raise refusal(fault("unreadable_file", "A form must have one file, and nothing else. Options go in the query."))
    file.file_object.seek(0)
    name = "".join(filter(str.isprintable, (file.file_name or b"").decode(errors="replace")))
    return file.file_object.read(), name[:200] or None
