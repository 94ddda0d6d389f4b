"""Cells of numbers: figures, the flags after them, and the marks and words that stand for none."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from compute.tables import Mask

EMPTY, NUMBER, ABSENT, TEXT = range(4)
LONGEST = 60

BLANKS = {"", ".", "na", "nan", "null", "none", "<na>"}
DASHES = {"-", "–", "—", "―", "ー", "--"}
_MARK = re.compile(
    r"\.{2,6}[a-z]?|[・·*:x/?fc]|\*{2,3}|: ?[a-z]{1,3}|#?n[/.]? ?[adp]\.?|[ks]\. ?[ao]\.|\[(?:[a-z]|low)\]|\([.x]\)"
    r"|[<≤]=? ?[\d.]+|suppressed|unreliable|missing|masked|withheld|confiden[tc]i[ae]l|secreto?|geheim"
    r"|(?:not|non|no|nicht) (?:available|applicable|published|disponible|significatif|procede|verfügbar)|秘匿|該当なし"
)
_PLAIN = re.compile(r"-?[0-9]{1,25}+(?:[.,][0-9]{1,25}+)?+(?:e[-+]?[0-9]{1,3})?")
_FIGURE = re.compile(r"[-+]?(\d[\d.,' ]*|[.,]\d+)(e[-+]?\d+)? ?%?")
_FLAG = re.compile(r"(?<=[\d%])(?: [bcdefinprsuz]{1,3}|[epr]| ?[*†‡]{1,3}| ?[(\[][a-z]{1,12}[)\]]| \(?\d\))$")
_RAISED = re.compile("[⁰¹²³⁴-⁹⁾⁽]+$")


class Exact(str):
    """A number of a format with types, whose point is a decimal one for certain."""


def tidy(cell: str) -> tuple[str, str]:
    """The figure or mark in plain lower-case characters, and any flag after it."""
    raised = ""
    if not cell.isascii():
        if found := _RAISED.search(cell):
            cell, raised = cell[: found.start()], found[0]
        cell = unicodedata.normalize("NFKC", cell).translate({0x2212: "-", 0x25B3: "-", 0x25B2: "-", 0x2019: "'"})
    text = cell.lower().removeprefix("'").strip()
    flag = _FLAG.search(text)
    return (text[: flag.start()], flag[0].strip()) if flag else (text, raised)


def kind_of(cell: str) -> int:
    if not cell or len(cell) > LONGEST:
        return TEXT if cell else EMPTY
    text, _ = tidy(cell)
    if _FIGURE.fullmatch(text):
        return NUMBER
    return ABSENT if text in BLANKS or text in DASHES or _MARK.fullmatch(text) else TEXT


def are_plain(cells: Sequence[str]) -> Mask:
    """Most figures are digits with one mark at most, and need no tidying."""
    return np.fromiter(map(_PLAIN.fullmatch, cells), bool, len(cells))


def kinds_of(cells: Sequence[str], plain: Mask) -> NDArray[np.int8]:
    kinds, others = np.full(len(cells), NUMBER, np.int8), np.flatnonzero(~plain)
    kinds[others] = [kind_of(cells[n]) for n in others.tolist()]
    return kinds


def is_number(cell: str) -> bool:
    return kind_of(cell) == NUMBER
