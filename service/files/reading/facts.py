"""What our own exports state about their table, so that it reads back the same. `service.files.frames` writes it."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from compute.problems import DataError
from service.files.reading.report import quoted
from service.files.reading.sheet import Sheet, as_text

FORMS = {
    "last_age": "open|closed",
    "axis": "cohorts",
    "period": r"[1-9]|1\d|2[0-5]",
    "last_width": r"[1-9]\d?|1[0-4]\d|15[01]",
    "age_basis": "completed|reached|nearest",
    "date": r"(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])",
    "age_groups": "as listed",
}


def valid(facts: Mapping[str, object]) -> dict[str, str]:
    return {name: str(facts[name]) for name, form in FORMS.items() if re.fullmatch(form, str(facts.get(name)))}


def stated(fields: Mapping[str, object]) -> dict[str, str]:
    """Of fields that can only be meant as facts, so that a mistyped one is refused and not passed over."""
    given = {name: as_text(fields[name]) for name in FORMS if fields.get(name) not in (None, "")}
    for name, fact in given.items():
        if not re.fullmatch(FORMS[name], fact):
            message = f"The table's `{name}` cannot be {quoted(fact)}. Write it as in a Matrix, or leave it out."
            raise DataError("unreadable_file", message)
    return {name: str(fact) for name, fact in given.items()}


def with_facts(sheet: Sheet) -> Sheet:
    """Last columns that are named for a fact, and give it in every row, become that fact."""
    facts, codes = dict(sheet.facts), sheet.codes
    if len(codes) < 2 or codes.shape[1] < 2 or sheet.words[codes[0, 0]] not in ("age", "year", "cohort", "path"):
        return sheet
    while (codes[1:, -1] == codes[1, -1]).all() and (
        fact := valid({sheet.words[codes[0, -1]]: sheet.words[codes[1, -1]]})
    ):
        facts, codes = facts | fact, codes[:, :-1]
    header = sheet.texts(codes[0])
    if header[1:2] == ["value"]:
        facts["null_rows"] = "as listed"
    if "age" in header[:2]:  # a wide CSV marks its last age, and leaves it a number
        ages = codes[1:, header.index("age")]
        *others, last = sheet.texts(ages[np.sort(np.unique(ages, return_index=True)[1])])
        if re.fullmatch(r"\+\d+|0\d+", last) and all(re.fullmatch(r"0|[1-9]\d*", age) for age in others):
            facts["last_age"] = "open" if last[0] == "+" else "closed"
    return sheet if facts == sheet.facts else replace(sheet, codes=codes, facts=facts)
