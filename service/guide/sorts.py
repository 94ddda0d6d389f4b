"""What a table holds, and whose: by the words in its name, in its file's name and in the title, and by its numbers."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import orjson

from compute.tables import Floats
from service.files.reading.labels.words import order_of, plain, sex_of

_WORDS = {
    "improvement": r"improv|\bscale\b|改善",
    "amounts": r"pension|amount|benefit|rente|年金|給付",
    "migration": r"migra|\bc?nmr\b|wanderung|移動",
    "probabilities": r"\bn?q ?x\b|probab|wahrscheinlich|死亡確率",
    "rates": r"\bn?m ?x\b|(death|mortality|central) rates?|死亡率",
    "other": r"\b[adlte] ?x\b|expectancy|crude|\bratio\b|\bmab\b|余命|性比",
    "tfr": r"\btfr\b|total fertility|合計特殊",
    "exposures": r"expos|person.years|延べ",
    "deaths": r"death|gestorben|décès|defuncion|死亡",
    "births": r"\bbirths\b|geboren|naissance|nacimiento|出生数",
    "population": r"\bpop|bevölk|poblaci|census|人口",
}
_FLOWS = {
    "migrants": r"\bnet|saldo|純|超過",
    "inflows": r"\b(im|in ?)migra|zuwanderung|einwanderung|転入",
    "outflows": r"\b(e|out ?)migra|abwanderung|auswanderung|転出",
}
_OF_COUNTS = ("amounts", "exposures", "deaths", "population")
_MOTHERS_END, _OLD = 60, 55


@dataclass(frozen=True)
class Candidate:
    """One table of a dataset. `entry` and `dataset` are as the API describes them."""

    dataset: Mapping[str, Any]
    entry: Mapping[str, Any]
    content: bytes

    @property
    def name(self) -> str:
        return str(self.entry["name"])

    @property
    def key(self) -> str:
        return f"{self.dataset['id']}/{self.name}"

    @property
    def file(self) -> str:
        return str(self.dataset["name"] or self.dataset["id"])

    def reference(self, **facts: Any) -> dict[str, Any]:
        return {"dataset": str(self.dataset["id"]), "table": self.name} | {k: v for k, v in facts.items() if v}

    def span(self, axis: str) -> list[int]:
        return list(self.entry["spans"].get(axis, ()))

    @property
    def last_year(self) -> int:
        """The last that it covers."""
        return int(self.span("years")[1] + (self.entry.get("period") or 1) - 1)

    @cached_property
    def table(self) -> dict[str, Any]:
        return dict(orjson.loads(self.content))

    @cached_property
    def cells(self) -> Floats:
        """A row for each age, or for each year of a table without ages."""
        values = np.array(self.table["values"], dtype=float)
        return np.where(np.isnan(values), 0, values).reshape(len(values), -1)

    @cached_property
    def sex(self) -> str | None:
        """`total` is the last resort, as in "total males". A title that names both sexes names none."""
        for text in self._texts():
            found = {sex_of(word) for word in _spaced(text).split()} - {None}
            if len(found - {"total"}) == 1:
                return (found - {"total"}).pop()
            if found == {"total"} and text is self.name:
                return "total"
        return None

    @cached_property
    def place(self) -> str:
        """What is left of its name without its sex and its measure: a country or a town, if the file has several."""
        return ".".join(part for part in self.name.split(".") if not _is_no_place(part))

    @cached_property
    def sort(self) -> str:
        """One of `_WORDS`; or `birth_rates` or `shares` by age; or `mortality` if it is not said whether m or q."""
        if not self.span("ages"):
            return self._said("migration", "tfr") or "other"
        if self.span("ages")[1] < _MOTHERS_END:
            return self._of_mothers()
        if self.cells.max() > 10 or (self.cells == self.cells.round()).all():
            by_age = self.cells[:, -1].clip(0)
            is_old = by_age @ self.table["ages"] > _OLD * by_age.sum() and self.span("ages")[0] < _OLD
            guess = "deaths" if is_old else "population"
            return self._said("migration", "other", "probabilities", "rates", *_OF_COUNTS) or guess
        guess = "improvement" if self.cells.min() < 0 else "probabilities" if self.cells[-1].min() == 1 else "mortality"
        return self._said("improvement", "migration", "probabilities", "rates", "other") or guess

    @property
    def flow(self) -> str:
        """Of migration: `inflows`, `outflows`, or `migrants` if it is net or does not say."""
        found = (flow for text in self._texts() for flow, words in _FLOWS.items() if re.search(words, _spaced(text)))
        return next(found, "migrants")

    @property
    def may_be_scaled(self) -> bool:
        """Whether its file states a unit, or it has the fractions of a count in thousands."""
        stated = any(each["code"] == "unit_stated" for each in self.dataset["warnings"])
        return stated or bool((self.cells % 1).any() and self.cells[:, -1].sum() < 1e6)

    def _of_mothers(self) -> str:
        sums = self.cells.sum(axis=0)
        if np.allclose(sums, 100, rtol=0.01) or np.allclose(sums, 1, rtol=0.01):
            return "shares"
        if self.cells.max() < 1:
            return "birth_rates"
        return {"exposures": "women", "population": "women", "births": "births"}.get(
            self._said("exposures", "births", "population") or "", "other"
        )

    def _said(self, *sorts: str) -> str | None:
        found = (
            sort for text in (*self._texts(), self._header) for sort in sorts if re.search(_WORDS[sort], _spaced(text))
        )
        return next(found, None)

    @property
    def _header(self) -> str:
        """That of a file with one column of numbers, whose tables are not named for it."""
        corner, layouts = self.dataset.get("corner"), self.dataset.get("layouts")
        if not (corner and layouts and layouts[0]["values"] in corner["columns"]):
            return ""
        return " ".join(row[corner["columns"].index(layouts[0]["values"])] for row in corner["cells"])

    def _texts(self) -> Iterator[str]:
        """The nearest first."""
        yield self.name
        yield re.sub(r"\.\w+$", "", self.dataset["name"] or "")
        yield " ".join(line for line in self.dataset["skipped"][:3] if line.endswith("above the table."))


@lru_cache(maxsize=4096)
def _spaced(text: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|[\W_]+", " ", plain(text)).lower().strip()


@lru_cache(maxsize=4096)
def _is_no_place(part: str) -> bool:
    is_measure = part == "value" or any(re.search(words, _spaced(part)) for words in _WORDS.values())
    return bool(is_measure or sex_of(part) or order_of(part))
