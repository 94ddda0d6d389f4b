"""Every query on one owner's datasets."""

import hashlib
from collections.abc import Mapping
from typing import Any
from uuid import UUID, uuid4

import orjson
import sqlalchemy as sa

from schemas.datasets import DatasetSummary
from service.problems import ProblemError
from service.store.connections import LARGE_STATEMENT, patience
from service.store.database import Database, Position, newest_first
from service.store.failures import disk_full
from service.store.room import IS_FULL
from service.store.tables import dataset_tables, datasets

_SUMMARY = [datasets.c[name] for name in DatasetSummary.model_fields]


def not_found(dataset_id: UUID | str) -> ProblemError:
    return ProblemError("dataset_not_found", f"There is no dataset {dataset_id}. It may have been deleted.")


class Datasets:
    def __init__(self, database: Database, owner: int) -> None:
        self._database, self._owner = database, owner
        self._mine = datasets.c.owner == owner

    async def create(self, name: str | None, content: bytes, reading: bytes, tables: Mapping[str, bytes]) -> UUID:
        about = {"name": name, "sha256": hashlib.sha256(content).hexdigest(), "bytes": len(content), "reading": reading}
        dataset_id = uuid4()
        async with self._database.writing(len(reading) + sum(map(len, tables.values()))) as session:
            if (await session.first(sa.select(IS_FULL)))[0]:
                raise disk_full()
            await session.insert(datasets, [{"id": dataset_id, "owner": self._owner, **about}])
            rows = [{"dataset": dataset_id, "name": name, "content": table} for name, table in tables.items()]
            await session.insert(dataset_tables, rows)
        return dataset_id

    async def describe(self, dataset_id: UUID) -> dict[str, Any]:
        """The fields of a `Dataset`, as they were stored."""
        query = sa.select(*_SUMMARY, datasets.c.reading).where(self._mine, datasets.c.id == dataset_id)
        if (row := await self._database.first(query)) is None:
            raise not_found(dataset_id)
        return dict(zip(DatasetSummary.model_fields, row, strict=False)) | dict(orjson.loads(row.reading))

    async def warnings(self, dataset_id: UUID) -> list[dict[str, Any]]:
        return list((await self.describe(dataset_id))["warnings"])

    async def table(self, dataset_id: UUID, name: str) -> bytes | list[str]:
        """The table's JSON, or if there is none of that name, the names that there are."""
        own = sa.select(dataset_tables.c.name).join(datasets).where(self._mine, datasets.c.id == dataset_id)
        wanted = own.with_only_columns(dataset_tables.c.content).where(dataset_tables.c.name == name)
        if name.isprintable() and (row := await self._database.first(wanted)):
            return bytes(row.content)
        if not (names := [row.name for row in await self._database.all(own)]):
            raise not_found(dataset_id)
        return names

    async def tables(self, dataset_id: UUID) -> dict[str, bytes]:
        """All of them, in the order of the file."""
        names = [table["name"] for table in (await self.describe(dataset_id))["tables"]]
        query = sa.select(dataset_tables.c.name, dataset_tables.c.content).where(dataset_tables.c.dataset == dataset_id)
        with patience(LARGE_STATEMENT):
            found = {row.name: bytes(row.content) for row in await self._database.all(query)}
        return {name: found[name] for name in names if name in found}

    async def page(self, before: Position | None, limit: int) -> list[DatasetSummary]:
        rows = await self._database.all(newest_first(sa.select(*_SUMMARY).where(self._mine), datasets, before, limit))
        return [DatasetSummary(**row._asdict()) for row in rows]

    async def delete(self, dataset_id: UUID) -> None:
        change = datasets.delete().where(self._mine, datasets.c.id == dataset_id).returning(datasets.c.id)
        if await self._database.first(sa.select(datasets.c.id).where(self._mine, datasets.c.id == dataset_id)) is None:
            raise not_found(dataset_id)
        with patience(LARGE_STATEMENT):
            await self._database.first(change)
