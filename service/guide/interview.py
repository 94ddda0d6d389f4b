"""Keeps what has been asked, with the caller's answer to each or else our own."""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from operator import itemgetter
from typing import Literal

from schemas.proposals import Asked, Choice
from service.guide.sorts import Candidate
from service.web.words import Language, guiding, translated

Group = Literal["table", "main", "more"]

NONE = "none"
_MOST_CHOICES = 200


class OpenError(Exception):
    """An answer or a file is needed before anything more can be asked."""


class Interview:
    """A name is a key of the guide's words, and perhaps `.` and a sex or a number."""

    def __init__(self, tables: Sequence[Candidate], answers: Mapping[str, str], language: Language, year: int) -> None:
        self.tables, self.this_year = list(tables), year
        self._answers, self._language = answers, language
        self.asked: dict[str, Asked] = {}
        self.notes: list[str] = []
        self.area: str | None = None

    def words(self, key: str) -> str:
        return guiding(key, self._language)

    def note(self, key: str) -> None:
        self.notes += [self.words(key)] * (self.words(key) not in self.notes)

    def lack(self, key: str) -> OpenError:
        self.note(key)
        return OpenError()

    def require_answers(self) -> None:
        if any(each.value is None for each in self.asked.values()):
            raise OpenError

    def choice(self, name: str, choices: Mapping[str, str], proposed: str | None, group: Group = "main") -> str | None:
        """`choices` has the text of each value. Whatever has nothing `proposed` comes to the front."""
        value = answer if (answer := self._answers.get(name)) in choices else proposed
        listed = [Choice(value=each, text=text) for each, text in choices.items()]
        return self._ask(name, value, listed, "main" if proposed is None and group == "more" else group)

    def one_of(self, name: str, keys: Sequence[str], proposed: str | None, group: Group = "main") -> str | None:
        return self.choice(name, {key: self.words(key) for key in keys}, proposed, group)

    def number(self, name: str, proposed: float | None, group: Group = "main") -> float:
        """0 while it is open. An answer that is no number leaves it open, and is never replaced by our own."""
        value = proposed
        if answer := self._answers.get(name):
            value = None
            with suppress(ValueError):
                value = float(unicodedata.normalize("NFKC", answer).removesuffix("%"))
            if value is None or not math.isfinite(value) or abs(value) > 1e6:
                value = None
                self.note("not_a_number")
        self._ask(name, None if value is None else f"{value:g}", None, group)
        return value or 0

    def table(
        self, name: str, likely: Sequence[Candidate], possible: Sequence[Candidate], optional: bool = False
    ) -> Candidate | None:
        """Proposes the one that is `likely`. Of several it asks, and of none too unless the part is `optional`."""
        offered = {each.key: each for each in [*likely, *possible]}
        texts = {key: self._described(each) for key, each in list(offered.items())[:_MOST_CHOICES]}
        proposed = likely[0].key if len(likely) == 1 else NONE if optional and not likely else None
        if not texts and optional:
            return None
        texts |= {NONE: self.words(NONE)} if optional else {}
        return offered.get(self.choice(name, texts, proposed, "table") or "")

    def narrow_to_one_place(self) -> None:
        """Files with many countries are asked about once, or once for each way in which they name them."""
        by_file: dict[str, dict[str, Candidate]] = {}
        for each in self.tables:
            if each.place and not each.place.isdigit():
                by_file.setdefault(each.dataset["id"], {})[each.place] = each
        chosen: dict[str, dict[str, str]] = {}
        kept: dict[str, str | None] = {}
        files: dict[str, list[str]] = {}
        for file, places in sorted(by_file.items(), key=lambda item: _may_be_citizenships(item[1])):
            shared = next((name for name, own in chosen.items() if own.keys() & places), None)
            if len(places) > 1 and (shared or not _may_be_citizenships(places)):
                name, texts = shared or f"place.{len(chosen) + 1}", {place: _named(place) for place in places}
                kept[file] = self.choice(
                    name, chosen.setdefault(name, dict(sorted(texts.items(), key=itemgetter(1)))), None
                )
                files.setdefault(name, []).append(next(iter(places.values())).file)
        for name, own in files.items() if len(files) > 1 else ():
            label = self.words("in_files").format(self.asked[name].label, ", ".join(own))
            self.asked[name] = self.asked[name].model_copy(update={"label": label})
        if None in kept.values():
            raise OpenError
        self.tables = [each for each in self.tables if kept.get(each.dataset["id"], each.place) == each.place]

    def _ask(self, name: str, value: str | None, choices: list[Choice] | None, group: Group) -> str | None:
        key, _, whose = name.partition(".")
        label = self.words(key)
        if whose and not whose.isdigit():
            label = self.words("whose").format(label, self.words(whose))
        self.asked[name] = Asked(name=name, label=label, group=group, value=value, choices=choices)
        return value

    def _described(self, table: Candidate) -> str:
        spans = (f"{axis.title()} {first}-{last}" for axis, (first, last) in table.entry["spans"].items())
        name = f": {table.name}" * (table.name != "value")
        return f"{table.file}{name} ({translated(', '.join(spans), self._language)})"


def _may_be_citizenships(places: Mapping[str, Candidate]) -> bool:
    """Migrants by age are split by where they are from more often than by where they live."""
    some = next(iter(places.values()))
    return bool(some.span("ages")) and some.sort == "migration"


def _named(place: str) -> str:
    """A name comes after its code in a file, and before it in a list that people search."""
    return ", ".join(reversed(place.replace("_", " ").split(".")))
