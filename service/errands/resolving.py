"""Copies into a spec what its References name. Only the owner's own runs and datasets are found."""

from typing import Any
from uuid import UUID

import orjson

from schemas.shapes import AreasReference, Reference, RunReference
from service.errands.errand import Desk
from service.files.catalogue import entry, shape_of, table_not_found, tables_in
from service.kinds import KINDS
from service.problems import ProblemError, fault, json_pointer, refusal
from service.specs import limits
from service.specs.execution import software
from service.specs.names import is_accepted, require_fitting_names
from service.specs.parsing import Document
from service.specs.references import Link, as_areas, as_input, put

_SECONDS_A_TABLE = 3e-4


class Resolver:
    """Keeps each dataset's warnings, and the tables of the run and of the areas that were last referred to."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._warnings: dict[UUID | None, list[Document]] = {None: []}
        self._areas: dict[UUID, dict[str, bytes]] = {}
        self._result: dict[UUID, dict[str, Any]] = {}

    async def resolve(self, document: Document, links: list[Link], cells: int) -> None:
        """`cells` are those that the document has already."""
        names = {each.path: each.reference.table for each in links if isinstance(each.reference, Reference)}
        require_fitting_names(document, names)
        for link in links:
            try:
                found = await self._copy(document, link)
            except ProblemError as error:
                raise link.refusal(error.problem.detail) if error.problem.status in (404, 409) else error from None
            put(document, link.path, found)
            cells += sum(entry("", table)["size"] for _, table in tables_in({"": found}))
            limits.require(cells, "max_cells", self._desk.settings, "The number of cells", link.path)

    async def _copy(self, document: Document, link: Link) -> Document:
        said, datasets = link.reference, self._desk.datasets
        if isinstance(said, RunReference):
            return await self._spec(said.run, document, link)
        if said.dataset and said.dataset not in self._warnings:
            self._warnings[said.dataset] = await datasets.warnings(said.dataset)
        if isinstance(said, AreasReference):
            if said.dataset not in self._areas:
                self._areas = {said.dataset: await datasets.tables(said.dataset)}
            self._desk.expect(_SECONDS_A_TABLE * len(tables := self._areas[said.dataset]))
            return as_areas(tables, said, said.table, self._warnings[said.dataset], link.path)
        return as_input(await self._table(said), said.table, said, self._warnings[said.dataset], link.path)

    async def _table(self, said: Reference) -> Document:
        name, run_id, runs = said.table, said.run, self._desk.runs
        if said.dataset:
            if isinstance(content := await self._desk.datasets.table(said.dataset, name), list):
                raise table_not_found(name, content)
            return dict(orjson.loads(content))
        assert run_id
        if run_id not in self._result:
            self._result.clear()
            await runs.succeeded(run_id)
            result = orjson.loads((await runs.documents(run_id, "result"))["result"])
            self._result[run_id] = {n: t for n, t in tables_in(result) if shape_of(t) in ("matrix", "series")}
        if name not in self._result[run_id]:
            raise table_not_found(name, list(self._result[run_id]))
        return dict(self._result[run_id][name])

    async def _spec(self, run_id: UUID, document: Document, link: Link) -> Document:
        """It is fitted again, which gives the same numbers as long as the software is the same."""
        then = (await self._desk.runs.succeeded(run_id)).provenance
        same = then.version == software()["version"] and all(KINDS[k].constants == v for k, v in then.constants.items())
        if not same and not is_accepted("source_outdated", document, link.path):
            detail = (
                f"Run {run_id} was computed by other software ({then.version}), and may now give other numbers. Run it "
                'again and check it, refer to its tables instead, or add "source_outdated" to `accept`.'
            )
            raise refusal(fault("source_outdated", detail, json_pointer(link.path)))
        return dict(orjson.loads((await self._desk.runs.documents(run_id, "spec"))["spec"]))
