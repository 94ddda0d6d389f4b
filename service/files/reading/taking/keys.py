"""Which table each row belongs to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from compute.problems import Note, listed
from compute.tables import Ints
from service.files.reading.assembling.age_groups import among_the_finest
from service.files.reading.labels.words import role_of, slug
from service.files.reading.layout import Layout
from service.files.reading.report import Report, quoted
from service.files.reading.sheet import Sheet, numbered
from service.files.reading.taking.naming import key_name
from service.files.reading.taking.rows import Rows, Words, column_of


class Keyed(NamedTuple):
    """The rows of each key, the columns that came to be keys, and the cells of those that never vary."""

    rows: dict[tuple[str, ...], Ints]
    columns: list[int]
    constants: list[str]


def keyed(sheet: Sheet, layout: Layout, rows: Rows, report: Report) -> Keyed:
    """A key that is the same in all rows says nothing, unless it is a sex or an order."""
    header = sheet.lines(layout.header.start, layout.header.stop)
    parts: dict[object, Words] = {}
    spares: dict[object, Words] = {}
    constants = []
    for n in (*layout.keys, *layout.spares):
        names = [row[n] for row in reversed(header) if row[n]]
        role = next(filter(None, map(role_of, names)), None) if n in layout.keys else None
        codes = column_of(sheet, layout, n, rows.lines.at)
        ids, firsts = numbered(codes)
        cells = sheet.texts(codes[firsts])
        if len(cells) > 1 or role in ("sex", "order"):
            words = _distinct(ids, [key_name(cell, role, names[0] if names else "") for cell in cells])
            (parts if n in layout.keys else spares)[n] = words
        else:
            constants += cells
    if rows.series:
        parts["series"] = _distinct(rows.series.ids, [key_name(text, None, "") for text in rows.series.texts])
    sex = _distinct(rows.sex.ids, rows.sex.texts)

    counted = among_the_finest(rows.lines.ages)

    def places(*keys: Words) -> int:
        labels = (rows.lines.ages, rows.lines.years, sex.ids, *(key.ids for key in keys))
        return len(numbered(*(each[counted] for each in labels))[1])

    spares["title"] = _distinct(rows.title.ids, list(map(slug, rows.title.texts)))
    for name, spare in spares.items():
        if (
            len(spare.texts) > 1
            and (now := places(*parts.values())) < counted.sum()
            and places(*parts.values(), spare) > now
        ):
            parts[name] = spare
    for name, key in parts.items():
        first = {text.casefold(): text for text in reversed(key.texts)}
        if len(first) < len(key.texts):
            joined = _distinct(key.ids, [first[text.casefold()] for text in key.texts])
            if places(*(parts | {name: joined}).values()) == places(*parts.values()):
                parts[name], others = joined, [text for text in key.texts if text not in joined.texts]
                message = f"These were joined to a key that differs in case only: {listed(map(quoted, others))}."
                report.warn(Note("keys_joined", message))

    keys = [*parts.values(), sex]
    ids, firsts = numbered(*(key.ids for key in keys))
    each = np.split(np.argsort(ids, kind="stable"), np.cumsum(np.bincount(ids))[:-1])
    names_ = [tuple(key.texts[key.ids[first]] for key in keys) for first in firsts.tolist()]
    return Keyed(dict(zip(names_, each, strict=True)), [n for n in parts if isinstance(n, int)], constants)


def _distinct(ids: Ints, texts: Sequence[str]) -> Words:
    places = {text: n for n, text in enumerate(dict.fromkeys(texts))}
    return Words(np.array([places[text] for text in texts], np.int64)[ids], list(places))
