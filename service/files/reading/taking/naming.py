"""A table's name: its population or other keys, then its column's meaning, joined by dots."""

import re
from collections.abc import Sequence

from service.files.reading.labels.figures import DASHES
from service.files.reading.labels.headings import Heading
from service.files.reading.labels.words import Role, order_of, sex_of, slug

_MEANING = re.compile(r"female|male|total|all|[1-9]\+?")


def key_name(cell: str, role: Role | None, title: str) -> str:
    """Numbers for sexes differ between agencies, so they are not guessed at."""
    if role == "order":
        return order_of(cell) or ("all" if sex_of(cell) == "total" else slug(cell))
    if role == "sex" and cell.isdigit():
        return f"sex_{cell}"
    if cell.isdigit() and len(cell) < 4:
        return f"{slug(title).lower()}_{cell}"
    return (sex_of(cell) if role == "sex" or len(cell) > 1 else None) or slug(cell)


def column_names(headings: Sequence[Heading], of_births: bool) -> list[tuple[str, ...]]:
    """An upper row of the header counts only if it names a sex, or if the lower ones leave columns alike."""
    rows = [_meanings(row, of_births) for row in zip(*(heading.words for heading in headings), strict=True)]
    axes = [(heading.age, heading.year and heading.year[:2]) for heading in headings]

    def names(kept: list[list[str]]) -> list[tuple[str, ...]]:
        return [tuple(dict.fromkeys(row[n] for row in kept if row[n])) for n in range(len(headings))]

    def distinct(kept: list[list[str]]) -> int:
        return len(set(zip(names(kept), axes, strict=True)))

    kept = [row for row in rows if any(row)]
    if len(set(names(kept))) == 1 and len(headings) > 1:  # words that span all the ages or years describe those
        return [tuple(filter(_MEANING.fullmatch, name)) for name in names(kept)]
    for row in kept[:-1]:
        without = [other for other in kept if other is not row]
        if not {"female", "male"} & set(row) and distinct(without) == distinct(kept) and all(names(without)):
            kept = without
    return names(kept)


def _meanings(row: Sequence[str], of_births: bool) -> list[str]:
    """A single letter is a sex only beside the other sex's: `m` alone may be a death rate."""
    row = [""] * len(row) if set(row) <= {"", *DASHES} else row  # a row of units that has none
    sexes = [sex_of(cell) for cell in row]
    both = {"female", "male"} <= set(sexes)
    by_order = of_births or any(order_of(cell) not in (None, "all") for cell in row)
    names = []
    for cell, sex in zip(row, sexes, strict=True):
        meaning = order_of(cell) or (sex if both or len(cell) > 1 or not cell.isascii() else None)
        names.append("all" if meaning == "total" and by_order and not both else meaning or slug(cell))
    alike = len(set(names)) < len({slug(cell).lower() for cell in row}) and by_order
    return [slug(cell) for cell in row] if alike else [name.lower() if len(name) > 2 else name for name in names]


def table_name(parts: Sequence[str], sheet_sex: str, lone: bool) -> str:
    """Sexes and orders come last. Beside one of them, the header of a `lone` column of numbers adds nothing."""
    meanings = [part for part in parts if _MEANING.fullmatch(part)]
    if sheet_sex and not {"female", "male"} & set(meanings):
        meanings.append(sheet_sex)
    others = [part for part in parts if part and not _MEANING.fullmatch(part)]
    if lone and meanings and others and others[-1] == parts[-1]:
        others.pop()
    return ".".join((*others, *meanings)) or "value"
