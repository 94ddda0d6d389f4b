"""Text files: their encoding, and what separates their cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice, starmap

from compute.problems import DataError, Note
from service.files.reading.labels.words import FOREIGN, role_of
from service.files.reading.report import Bounds, Options, Report, quoted
from service.files.reading.sheet import Sheet, of_text

DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ","}

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp932", "euc_jp", "cp949", "gb18030", "cp950", "cp1251", "cp1250")
_SAMPLE_LINES, _MOST_TITLES = 400, 20
_NUMERIC = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+|[-+]\d*)?", re.IGNORECASE)


def decode(content: bytes, options: Options, report: Report) -> str:
    encoding = options.encoding or _encoding(content, report)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise DataError(
            "invalid_value", f"{quoted(encoding)} is not a text encoding. Try `cp932`.", "encoding"
        ) from None
    except UnicodeError:
        raise DataError("unreadable_file", f"The file is not valid {encoding}. Set `encoding`.", "encoding") from None
    if any(chr(n) in text for n in range(9)) or (not text.isascii() and re.search(r"[\ud800-\udfff]", text)):
        raise DataError("unreadable_file", "The file is neither text, nor a workbook, nor Parquet.")
    report.say(f"Text in {encoding}.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(content: bytes, report: Report) -> str:
    """Statistical guessers have too little to go on in a table of digits, so a code page is told by its words."""
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    even, odd = (content[start:2000:2].count(0) for start in (0, 1))
    if max(even, odd) > len(content[:2000]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    if _decodes(content, "utf-8"):
        return "utf-8"
    possible = [name for name in _CODE_PAGES if _decodes(content, name)] or ["latin-1"]
    samples = {name: content[:100_000].decode(name, "ignore").lower() for name in possible}
    known = {name: sum(len(word) for word in FOREIGN if word in sample) for name, sample in samples.items()}
    if not known[best := max(known, key=known.__getitem__)]:
        report.warn(
            Note("encoding_assumed", f"The text was taken to be {best}. If names look garbled, set `encoding`.")
        )
    return best


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True


def sheet(text: str, options: Options, bounds: Bounds, report: Report) -> Sheet:
    """A row for each line."""
    name: str | None = options.delimiter
    if declared := re.match(r'"?sep=(.)"?.*\n', text):
        name = name or next((known for known, mark in DELIMITERS.items() if mark == declared[1]), None)
        text = "\n" + text[declared.end() :]
    name = name or _delimiter([line for line in text[:1_000_000].split("\n")[:_SAMPLE_LINES] if line.strip()])
    bounds.require_cells(text.count("\n") + text.count(DELIMITERS.get(name, "\n")))
    report.say(f"Cells are separated by {name}s.")
    if name == "space":
        return of_text(_shifted(_by_spaces(_lines(text))), name, bounds)
    reader = csv.reader(_lines(text), delimiter=DELIMITERS[name], skipinitialspace=True)
    try:
        found = of_text(_shifted(_unpacked(reader)), name, bounds)
    except csv.Error as error:
        message = f"Line {reader.line_num} cannot be split: {error}. Check its quotes."
        raise DataError("unreadable_file", message) from None
    for code, word in enumerate(found.words) if '"' in text else ():
        if word.count("\n") > 1 and len(re.findall(rf"\{DELIMITERS[name]}\d.*$", word, re.MULTILINE)) > 1:
            row = int((found.codes == code).any(axis=1).argmax())
            raise DataError("unreadable_file", f"A quote in {found.row(row)} is never closed.")
    return found


def _lines(text: str) -> Iterator[str]:
    """With their ends. A piece at a time, since a StringIO takes four bytes a character."""
    pieces, start = [], 0
    while start < len(text):
        pieces.append((start, start := text.find("\n", start + 2**18) + 1 or len(text)))
    return chain.from_iterable(io.StringIO(text[a:b]) for a, b in pieces)


def _unpacked(rows: Iterator[list[str]]) -> Iterator[list[str]]:
    """Eurostat packs the keys into the first cell, under a header such as `sex,age,geo\\time`."""
    above: list[list[str]] = []
    for header in islice(rows, _MOST_TITLES):
        if header and (packed := re.fullmatch(r"(\w+(?:,\w+)+)\\\w+ *", header[0])):
            break
        above.append(header)
    else:
        return chain(above, rows)
    keys = packed[1].split(",")

    def unpacked(n: int, row: list[str]) -> list[str]:
        if row and row[0].count(",") != len(keys) - 1:
            if len(row) == 1 or not any(row):
                return row
            raise DataError("unreadable_file", f"Line {n} does not start with {len(keys)} keys, as its header does.")
        return row and row[0].split(",") + row[1:]

    return chain(above, [keys + header[1:]], starmap(unpacked, enumerate(rows, start=len(above) + 2)))


def _delimiter(lines: list[str]) -> str:
    """The first that splits most of the lines with numbers. A comma comes last, since it may be a decimal one."""
    lines = [re.sub(r'"[^"]*"', "0", line) for line in lines]
    lines = [line for line in lines if len(re.findall(r"\d+", line)) > 1]
    lines = [line for line in lines if len(re.findall(r"[^\W\d_]+", line)) < 25] or lines  # but for titles and notes
    for name, mark in DELIMITERS.items():
        splitting = [line for line in lines if re.search(rf"\{mark} *[-+]?[\d.]", line)]
        spaced = (
            name == "comma"
            and sum(bool(re.match(r"\s*(\w+\s+)?[\d+-]+\s+\d+[\s,]", x)) for x in lines) > len(lines) / 2
        )
        if len(splitting) > len(lines) / 3 and not spaced:
            return name
    return "space"


def _by_spaces(lines: Iterator[str]) -> Iterator[list[str]]:
    """Titles and footnotes stay whole. No cell can be empty here, so a line of numbers with too few is an error."""

    def split(line: str) -> list[str]:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)] if '"' in line else line.split()

    def numeric(row: list[str]) -> bool:
        return sum(bool(_NUMERIC.fullmatch(cell)) for cell in row) * 2 >= len(row) > 1

    head = list(islice(lines, _SAMPLE_LINES))
    rows = list(map(split, head))
    if not (sample := [n for n, row in enumerate(rows) if numeric(row)]):
        yield from ([line] for line in head)
        return
    width = Counter(len(rows[n]) for n in sample[-50:]).most_common(1)[0][0]
    first = next(n for n in sample if len(rows[n]) in (width, width - 1))
    above = [n for n in range(first + 1) if len(rows[n]) in (width, width - 1)]
    header = next((n for n in reversed(above) if any(map(role_of, rows[n]))), above[max(len(above) - 2, 0)])
    for n, line in enumerate(chain(head, lines)):
        row = split(line)
        if n > header and len(row) != width and numeric(row):
            raise DataError("unreadable_file", f"Line {n + 1} has {len(row)} cells, and the others {width}.")
        yield row if n == header or (n > header and len(row) == width) else [line]


def _shifted(lines: Iterable[list[str]]) -> Iterator[list[str]]:
    """R's `write.table` gives its column of row names no header."""
    rows = list(islice(lines := iter(lines), _SAMPLE_LINES))
    full = [row for row in rows if len(row) > 1]
    if len(full) > 1 and all(len(row) == len(full[0]) + 1 and row[-1].strip() for row in full[1:]):
        counted = [row[0] for row in full[1:3]] == ["1", "2"][: len(full) - 1]
        if counted or not role_of(full[0][0]):
            full[0].insert(0, "")
    return chain(rows, lines)
