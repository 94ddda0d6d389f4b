"""Datasets, and the tables of runs."""

from datetime import datetime
from typing import Annotated, Literal
from uuid import UUID

from pydantic import Field

from schemas.base import Model, RunWarning, Year
from schemas.shapes import LastAge, Overrides

Word = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00]*$")]
Words = Annotated[str, Field(min_length=1, max_length=2000, pattern=r"^[^\x00]*$")]
Rows = Annotated[str, Field(max_length=200, pattern=r"^[0-9]{1,8}(-[0-9]{1,8})?(,[0-9]{1,8}(-[0-9]{1,8})?)*$")]


class ReadOptions(Model):
    """How to read a file. Usually none is needed, and a refusal names the one that is."""

    sheet: Word | None = None
    """The one sheet of a workbook, or file of an archive, to read. By default all are read."""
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
    header_rows: Rows | None = None
    """The rows of the header, such as `4-5`; or the row in which it ends; or `0` if there is none."""
    rows: Rows | None = None
    """The rows of data to read, such as `6-106`. By default all below the header are."""
    age: Word | None = None
    """The column of ages, by its letter or its header; `across` if they are in the header; or `none`."""
    year: Word | None = None
    """The same for years; or the year, such as `2020`, of a table that states none."""
    year_offset: Annotated[int, Field(ge=-9999, le=9999, strict=False)] | None = None
    """What is added to every year: 2000 to years of two digits, or 1 to label three-year periods by their middles."""
    keys: Words | None = None
    """The columns that tell tables apart, by letters or headers, joined by commas."""
    values: Words | None = None
    """The columns of numbers to read, such as `C,E:H`. By default all are."""
    ignore: Words | None = None
    """Columns to pass over."""
    where: Words | None = None
    """Which rows to keep, such as `unit=NR,year>=1990,age!=Other`."""


class FileReference(ReadOptions, Overrides):
    """On the command line only: a table of a local file, in place of a Matrix or Series."""

    file: Annotated[str, Field(min_length=1, max_length=4096, pattern=r"^[^\x00]*$")]
    """Its path, from the spec's folder."""
    table: str | None = None
    """The table's name. null if the file has only one."""
    year: Year | Word | None = None  # type: ignore[assignment]
    """A number makes a Matrix of that year of a table by age alone. Text is the option for reading."""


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
    last_width: int | None = None
    """The years in its last age group. null if it is open, or as wide as the one before."""
    age_basis: str | None = None
    """How it counts ages. null is in completed years."""
    date: str | None = None
    """The month and day of its counts, if it says."""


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


class Layout(Model):
    """Where a table's parts were taken to be, written as the options that say so. Change any, and read again."""

    sheet: str | None
    """null in a file without sheets."""
    header_rows: str
    """The first and the last row of the header."""
    age: str
    """The column of ages, `across` or `none`."""
    year: str
    """The same for years."""
    keys: str | None
    """The columns that name the tables."""
    values: str
    """The columns of numbers."""
    ignore: str | None
    """The columns that played no part."""


class Corner(Model):
    """The first cells of the first sheet that was read, as text. Long ones are cut."""

    first_row: int
    """The number of the first row of `cells`."""
    columns: list[str]
    """Their letters."""
    cells: list[list[str]]
    """Row by row."""


class LeftOut(Model):
    """Numbers that are in no table, for one reason."""

    reason: str
    """Why."""
    count: int
    """How many cells."""
    first: str
    """Where one of them is."""


class Numbers(Model):
    """Every cell of the file that holds a number was read, or is counted here as left out."""

    read: int
    """How many are in the tables."""
    left_out: list[LeftOut]
    """The others."""


class FileWarning(RunWarning):
    """A doubt about a file's reading. Every run that uses one of its tables repeats it."""

    tables: list[str] | None = None
    """The tables that it concerns. null is all."""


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
    warnings: list[FileWarning]
    """Read these before using the tables."""
    layouts: list[Layout] | None = None
    """One for each sheet, or for each block of columns in it. Older datasets have none."""
    corner: Corner | None = None
    """To show the first layout on. Older datasets have none."""
    numbers: Numbers | None = None
    """What became of the file's numbers. Older datasets do not say."""


class Dataset(Reading, DatasetSummary):
    """A stored file, and what was made of it."""


class DatasetPage(Model):
    """Datasets, newest first."""

    items: list[DatasetSummary]
    """This page's datasets."""
    next_cursor: str | None
    """Pass it as `cursor` for the next page. null on the last."""
