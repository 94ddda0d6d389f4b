"""Datasets, and the tables of runs."""

from datetime import datetime
from typing import Annotated, Literal
from uuid import UUID

from pydantic import Field

from schemas.base import Model, RunWarning
from schemas.shapes import LastAge, Per, Period

Word = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00]*$")]


class ReadOptions(Model):
    """How to read a file. Usually none is needed, and a refusal names the one that is."""

    sheet: Word | None = None
    """The one sheet of a workbook to read. By default all are read."""
    range: Annotated[str, Field(pattern=r"^[A-Za-z]{1,3}[1-9][0-9]{0,6}:[A-Za-z]{1,3}[1-9][0-9]{0,6}$")] | None = None
    """The cells of the table, with its header, such as `A4:H31`."""
    encoding: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,30}$")] | None = None
    """Of a text file, such as `cp932` or `cp1251`."""
    delimiter: Literal["comma", "semicolon", "tab", "bar", "space"] | None = None
    """What separates the cells of a text file."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark. The other one then groups thousands."""
    dash: Literal["zero", "missing"] | None = None
    """What a cell with a dash means. By default it is null, with a warning."""
    axis: Literal["years", "cohorts"] | None = None
    """Whether the years are calendar years or years of birth, or which to use if the file has both."""
    border: Literal["before", "after"] = "after"
    """Which count to keep of a year that is given twice, as `1973-` and `1973+`."""
    keys: Word | None = None
    """Headers, joined by commas, of columns of numbers that tell tables apart."""


class FileReference(ReadOptions):
    """On the command line only: a table of a local file, in place of a Matrix or Series."""

    file: Annotated[str, Field(min_length=1, max_length=4096, pattern=r"^[^\x00]*$")]
    """Its path, from the spec's folder."""
    table: str | None = None
    """The table's name. null if the file has only one."""
    per: Per | None = None
    """The unit, as in a Matrix."""
    last_age: LastAge | None = None
    """As in a Matrix, in place of what the file says."""
    period: Period | None = None
    """The same."""


class TableEntry(Model):
    """One table of a dataset or of a run."""

    name: str
    """Its name in a Reference, and in its address."""
    shape: Literal["matrix", "series", "records", "paths"]
    """What it is."""
    spans: dict[str, list[int]]
    """The first and the last of its `ages`, `years` or `cohorts`."""
    last_age: LastAge | None
    """Whether its last age means "and over". null if it does not say."""
    size: int
    """How many cells or records it has."""
    nulls: int
    """How many of its cells are null."""
    period: int | None = None
    """How many years each of its `years` stands for. null if they are single."""


class TableList(Model):
    """The tables of a run."""

    items: list[TableEntry]
    """Those of the result, and then those of the diagnostics."""


class DatasetSummary(Model):
    """A file that was read and stored. It never changes."""

    id: UUID
    """Its address is `/v1/datasets/{id}`."""
    name: str | None
    """The file's name, if one was sent."""
    sha256: str
    """The hash of the file."""
    bytes: int
    """The file's size."""
    created_at: datetime
    """When it was stored."""


class Reading(Model):
    """What was made of a file."""

    options: ReadOptions
    """Those that it was read with."""
    tables: list[TableEntry]
    """What was found. Check their spans."""
    understood: list[str]
    """What was decided: the encoding, the delimiter, the decimal mark, and where the labels are."""
    skipped: list[str]
    """Titles, totals, footnotes and sheets that were passed over."""
    warnings: list[RunWarning]
    """Read these before using the tables."""


class Dataset(Reading, DatasetSummary):
    """A stored file, and what was made of it."""


class DatasetPage(Model):
    """Datasets, newest first."""

    items: list[DatasetSummary]
    """This page's datasets."""
    next_cursor: str | None
    """Pass it as `cursor` for the next page. null on the last."""
