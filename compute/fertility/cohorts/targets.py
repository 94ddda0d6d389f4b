"""What a variant asks of the reference cohort, and the four factors of Japan's official projections."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from compute.problems import DataError, listed, spans
from compute.tables import Series, widths


@dataclass(frozen=True)
class Target:
    """Children per woman and their mean age at birth, in all and by order. What is None follows the trend."""

    completed: float | None = None
    mean_age: float | None = None
    orders: Mapping[str, "Target"] = field(default_factory=dict)

    @classmethod
    def of(cls, given: "Target | float | None") -> "Target":
        return given if isinstance(given, Target) else cls(given)

    @property
    def is_trend(self) -> bool:
        return self.completed is None and self.mean_age is None and all(each.is_trend for each in self.orders.values())

    def require(self, orders: tuple[str, ...], at: str) -> None:
        if unknown := [order for order in self.orders if order not in orders]:
            message = f"The projection has the orders {listed(orders)}, and not {listed(unknown)}."
            raise DataError("order_not_found", message, f"{at}/orders/{unknown[0]}")
        for name in ("completed", "mean_age"):
            by_order = [getattr(self.orders.get(order, Target()), name) for order in orders]
            if getattr(self, name) is not None and None not in by_order:
                message = f"Every order has a `{name}`, so that of all follows from them. Leave one out."
                raise DataError("invalid_value", message, at)


@dataclass(frozen=True)
class Factors:
    never_married: float
    expected_births: float
    marital_coefficient: float
    dissolution_coefficient: float

    @property
    def completed(self) -> float:
        return (1 - self.never_married) * self.expected_births * self.marital_coefficient * self.dissolution_coefficient


def from_marriages(first_marriages: Series, births: Series, field: str = "") -> tuple[float, float]:
    """The share never married by 50, and the births of couples, as their mean over ages at first marriage.

    `first_marriages` are rates per woman and year of age. `births` must cover each age at which some marry.
    """
    for name, series in {"first_marriages": first_marriages, "births_by_age_at_marriage": births}.items():
        if (negative := series.values < 0).any():
            raise DataError(
                "negative_value", f"`{name}` is negative at age {spans(series.labels[negative])}.", field + name
            )
    ages = first_marriages.labels
    marrying = np.where(ages < 50, first_marriages.values * np.minimum(widths(ages), 50 - ages), 0)
    if np.isnan(marrying).any():
        message = f"`first_marriages` has no value at age {spans(ages[np.isnan(marrying)])}. Give a whole schedule."
        raise DataError("missing_cells", message, field + "first_marriages")
    if not 0 < (married := float(marrying.sum())) <= 1 + 1e-9:
        message = (
            f"`first_marriages` sums to {married:.4g} by age 50, but must lie above 0 and not pass 1. Check `per`."
        )
        raise DataError("order_above_one", message, field + "first_marriages")
    children = np.where(marrying > 0, births.at(ages), 0)
    if np.isnan(children).any():
        message = (
            f"Women marry at age {spans(ages[np.isnan(children)])}, but `births_by_age_at_marriage` has no value there."
        )
        raise DataError("missing_cells", message, field + "births_by_age_at_marriage")
    return max(1 - married, 0.0), float(marrying @ children / married)
