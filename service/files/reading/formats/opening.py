"""Tells a file's format from its bytes, and unpacks archives."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath

from compute.problems import DataError, listed
from service.files.reading.formats import json_tables, pc_axis, text, workbooks, xtbml
from service.files.reading.report import Bounds, Options, Report, quoted, unread
from service.files.reading.sheet import Sheet

_DEEPEST = 2
_MOST_FILES = 1000


def sheets(content: bytes, options: Options, bounds: Bounds, report: Report, depth: int = 0) -> list[Sheet]:
    if not content or content.isspace():
        raise DataError("unreadable_file", "The file is empty.")
    if content.startswith((b"\x1f\x8b", b"PK\x03\x04")) and depth > _DEEPEST:
        raise DataError("unreadable_file", "The file is archives within archives. Send the table itself.")
    if content.startswith(b"\x1f\x8b"):
        report.say("Compressed by gzip.")
        return sheets(_gunzipped(content, bounds), options, bounds, report, depth + 1)
    if content.startswith(b"PK\x03\x04") and (files := _unzipped(content, bounds)) is not None:
        report.say("A zip archive.")
        return list(_of_archive(files, options, bounds, report, depth))
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        report.say("A workbook.")
        return workbooks.workbook(content, options, bounds)
    if content.startswith(b"PAR1"):
        report.say("Parquet.")
        return [workbooks.parquet(content, bounds)]
    if content.startswith(b"%PDF"):
        raise DataError("unreadable_file", "The file is a PDF. Send the table itself.")
    if re.match(rb"(\xef\xbb\xbf)?\s*<", content) and b"<XTbML" in content[:2000]:
        report.say("XTbML.")
        return xtbml.sheets(content, bounds)
    return _of_text(text.decode(content, options, report), options, bounds, report)


def _of_text(written: str, options: Options, bounds: Bounds, report: Report) -> list[Sheet]:
    if re.match(r"\s*<([!?hH]|[A-Za-z:]+[ >])", written):
        message = "The file is a web page such as a login form, or XML other than XTbML. Send the table itself."
        raise DataError("unreadable_file", message)
    if re.match(r'\s*(\{\s*"|\[\s*\{)', written):
        return json_tables.sheets(written, bounds, report)
    if pc_axis.fits(written):
        report.say("PC-Axis, unfolded into a row for each value.")
        return [pc_axis.sheet(written, bounds)]
    return [text.sheet(written, options, bounds, report)]


def _gunzipped(content: bytes, bounds: Bounds) -> bytes:
    parts, size = [], 0
    try:
        with gzip.open(io.BytesIO(content)) as file:
            while size <= bounds.unpacked_bytes and (part := file.read(1 << 20)):
                parts.append(part)
                size += len(part)
    except (OSError, EOFError, zlib.error) as error:
        raise DataError("unreadable_file", f"The gzip file is damaged ({str(error)[:80]}).") from None
    bounds.require_unpacked(size)
    return b"".join(parts)


def _unzipped(content: bytes, bounds: Bounds) -> dict[str, bytes] | None:
    """The files by name, or None for a workbook. No file is unpacked beyond the size that it declares."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        bounds.require_unpacked(sum(each.file_size for each in archive.infolist()))
        if {"[Content_Types].xml", "mimetype", "xl/workbook.xml"} & set(archive.namelist()):
            return None
        own = [each for each in archive.infolist() if each.file_size and not re.search(r"(^|/)\.", each.filename)]
        if len(own) > _MOST_FILES:
            raise DataError("too_large", f"The archive has over {_MOST_FILES:,} files. Send those that you need.")
        return {each.filename: archive.open(each).read(each.file_size) for each in own}
    except DataError:
        raise
    except Exception as error:  # each method of compression has errors of its own
        raise DataError("unreadable_file", f"The archive or workbook cannot be opened ({str(error)[:80]}).") from None


def _of_archive(
    files: dict[str, bytes], options: Options, bounds: Bounds, report: Report, depth: int
) -> Iterator[Sheet]:
    """Several files are as the sheets of a workbook, named without their endings. They share the limits."""
    names = {path: str(PurePosixPath(path).with_suffix("")) if path.strip("/.") else path for path in files}
    if chosen := [path for path in files if options.sheet in (path, names[path])]:
        files, options = {chosen[0]: files[chosen[0]]}, replace(options, sheet=None)
    if len(files) == 1:
        yield from sheets(next(iter(files.values())), options, bounds, report, depth + 1)
        return
    if options.sheet:
        message = f"There is no file {quoted(options.sheet)}. There are {listed(map(quoted, files), 20)}."
        raise DataError("invalid_value", message, "sheet")
    each, cells = replace(bounds, unpacked_bytes=bounds.unpacked_bytes // max(len(files), 1)), 0
    for path, content in files.items():
        try:
            found = sheets(content, options, each, report, depth + 1)
        except DataError as error:
            if error.code == "too_large":
                raise
            report.warn(unread(path, error))
            continue
        bounds.require_cells(cells := cells + sum(sheet.codes.size for sheet in found))
        yield from (replace(sheet, name=f"{names[path]} {sheet.name}".strip()) for sheet in found)
