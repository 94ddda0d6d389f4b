"""Probabilities of dying as the programs of Japan's actuarial valuation of public pensions read them."""

from collections.abc import Mapping

import numpy as np

from service.files.catalogue import Stack, Table, holds_probabilities
from service.problems import fault, refusal

_CLOSING_AGE, _LAST_AGE, _CENTURY, _PER = 105, 115, 2000, 100_000


def both_sexes(name: str, tables: Mapping[str, Table]) -> Table:
    """Men's and then women's, if the table is one of such a pair."""
    pair = [
        ".".join(sex if part in ("female", "male") else part for part in name.split(".")) for sex in ("male", "female")
    ]
    if pair[0] == pair[1] or not all(each in tables for each in pair):
        return tables[name]
    return Stack([({}, tables[each]) for each in pair])


def japan_pension(name: str, table: Table) -> bytes:
    """A row for each year from 2000, by its last digits. Its ages are those reached in the year.

    So each has the mean of two of ours, per 100,000. Nobody survives 105.
    """
    rows = [["", *map(str, range(_LAST_AGE + 1))]]
    for own in [part for _, part in table.parts] if isinstance(table, Stack) else [table]:
        fits = holds_probabilities(name, own) and own.get("years")
        if not fits or own["ages"][: _CLOSING_AGE + 1] != list(range(_CLOSING_AGE + 1)):
            detail = f"It takes q by years and single ages, from 0 to a `closing_age` of {_CLOSING_AGE} or more."
            raise refusal(fault("invalid_value", detail, "format"))
        kept = np.array(own["years"]) >= _CENTURY
        q = np.round(_PER * np.array(own["values"], dtype=float)[:_CLOSING_AGE, kept])
        if np.isnan(q).any() or not kept.any():
            raise refusal(fault("missing_cells", f"It needs years from {_CENTURY} on, with every age.", "format"))
        for year, column in zip(np.array(own["years"])[kept], q.T, strict=True):
            cells = [column[0], *(column[:-1] + column[1:]) / 2, _PER, *[0] * (_LAST_AGE - _CLOSING_AGE)]
            rows.append([str(year - _CENTURY), *(f"{cell:.7g}" for cell in cells)])
    return "".join(",".join(row) + "\n" for row in rows).encode()
