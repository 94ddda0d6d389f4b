"""What titles and headers say of a whole table: its unit, the day of its count, and how it counts ages and years."""

import re
from collections.abc import Iterable

from service.files.reading.labels.words import plain
from service.files.reading.labels.years import day_in

_UNIT = re.compile(
    r"(?<![\d.,])10?0?[, ]?000(?![\d,])|千人|万人|千対|万対|thousand|million|tausend|millier|\bmiles\b"
    r"|‰|(?<![\d.] )per ?cent|(?<!\d)%",
    re.IGNORECASE,
)
_BASES = {
    "reached": r"\bardy\b|age reached|reached during|^reach$|âge atteint|différence de millésime|erreichte[sn] alter",
    "nearest": r"nearest birthday|age nearest|\banb\b|保険年齢",
    "completed": r"completed (years|age)|\bacy\b|^complet$|last birthday|révolu|vollendet",
}
_ON_A_DAY = re.compile(
    r"\b(?:on|at|as of|am|zum|stichtag:?|au|a|al) (?:the )?(.{0,24})|(\d+月\d+日)現在"
    r"|\bpopulation,? (\d.{0,15}|.{3,9} \d\d?(?:st|th)?\b)"
)
_OF_THE_FILE = re.compile(r"updat|modif|extract|publish|releas|creat|download|stand\b|mis à jour|更新|公表")
_BY_COHORTS = re.compile(
    r"\(cohort\b|\bby (birth |year.of.birth )?(cohort|year of birth)|\bcohort (death rates|life t)"
)


def states_a_unit(cell: str) -> bool:
    return bool(_UNIT.search(plain(cell)))


def age_basis_in(texts: Iterable[str]) -> str | None:
    """None if they say nothing, or several things."""
    lines = [plain(text).lower().replace("_", " ") for text in texts]
    found = [basis for basis, words in _BASES.items() if any(re.search(words, line) for line in lines)]
    return found[0] if len(found) == 1 else None


def day_of_count_in(texts: Iterable[str]) -> str | None:
    """As in "Population on 1 January". The day on which the file was made is none."""
    lines = [line for text in texts if not _OF_THE_FILE.search(line := plain(text).lower())]
    days = {day_in(found[1] or found[2] or found[3]) for line in lines for found in _ON_A_DAY.finditer(line)} - {None}
    return days.pop() if len(days) == 1 else None


def says_cohorts(titles: Iterable[str]) -> bool:
    """A cohort-component projection, or a table by calendar year and cohort, goes by years all the same."""
    text = " ".join(titles).lower()
    return bool(_BY_COHORTS.search(text)) and not re.search(r"calendar|component|\bperiod\b", text)
