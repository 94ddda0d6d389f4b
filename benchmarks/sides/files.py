"""The file that both sides read."""

from typing import Any


def long_csv(populations: int, data: Any) -> bytes:
    """A long CSV, with Japan's cells again for each population."""
    cells = [
        f"{year},{age},{data['deaths'][x, t]},{data['exposures'][x, t]}"
        for t, year in enumerate(data["years"])
        for x, age in enumerate(data["ages"])
    ]
    lines = (f"P{n},{row}\n" for n in range(populations) for row in cells)
    return "".join(["region,year,age,deaths,exposures\n", *lines]).encode()
