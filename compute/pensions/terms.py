"""What is paid, when, to whom, and what it is worth today."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from compute.mortality.projection.survival import DURATIONS, Payments
from compute.tables import Floats, Ints, Mask

WithinYear = Literal["uniform", "constant-force", "balducci"]
_SAME_DAY = 1e-9


@dataclass(frozen=True)
class Couple:
    """A `reversion` pays the member, and then a `share` to the spouse, also after a death `in_deferral`."""

    pays: Literal["reversion", "joint-life", "last-survivor"] = "reversion"
    share: float = 1.0
    in_deferral: bool = True

    def paid(self, member: Floats, spouse: Floats, member_at_start: Floats) -> Floats:
        """From the chances that each is alive, which are independent but for their paths."""
        if self.pays == "joint-life":
            return member * spouse
        return np.asarray(member + self.share * ((1 if self.in_deferral else member_at_start) - member) * spouse)


class Instalments(NamedTuple):
    """Those of one year, as (people, dates). `within` is the share of that year that has passed at each."""

    within: Floats
    amounts: Floats
    guaranteed: Mask


@dataclass(frozen=True)
class Annuity:
    """`spot_rates` are yearly effective rates at the `maturities`. Payments begin after both `deferral` and `from_age`.

    They rise by `indexation` once a year, counted from the valuation, or from the first payment. Once begun, they
    are certain for the years of the `guarantee`.
    """

    maturities: Floats
    spot_rates: Floats
    basis: Literal["cohort", "period"] = "cohort"
    timing: Literal["due", "arrears"] = "due"
    payments_per_year: int = 1
    deferral: int = 0
    from_age: int = 0
    term: int | None = None
    indexation: float = 0.0
    indexed_in_deferral: bool = True
    guarantee: int = 0
    within_year: WithinYear = "uniform"
    couple: Couple | None = None

    def discount(self, times: Floats) -> Floats:
        """Forward rates are level between maturities. After the last, its spot rate holds."""
        at_maturities = np.append(0, self.maturities * np.log1p(self.spot_rates))
        growth = np.interp(times, np.append(0, self.maturities), at_maturities)
        return np.asarray(np.exp(-np.where(times > self.maturities[-1], times * np.log1p(self.spot_rates[-1]), growth)))

    def waits(self, ages: Ints | Floats) -> Floats:
        return np.asarray(np.maximum(self.deferral, self.from_age - ages), dtype=float)

    def last_dates(self, ages: Floats) -> Floats:
        """The years from the valuation to the last payment."""
        term = DURATIONS if self.term is None else self.term
        return np.minimum(self.waits(ages) + term - (self.timing == "due") / self.payments_per_year, DURATIONS - 1)

    def instalments(self, ages: Ints | Floats, durations: Ints) -> Instalments:
        """In the year that begins `durations` after the valuation. One in arrears on its last day belongs to it."""
        n, wait, late = self.payments_per_year, self.waits(ages)[:, None], self.timing == "arrears"
        number = np.ceil((durations[:, None] - wait) * n + (_SAME_DAY if late else -_SAME_DAY)) + np.arange(n) - late
        paying = (number >= 0) & (number < n * (DURATIONS if self.term is None else self.term))
        rises = np.floor(number / n + wait * self.indexed_in_deferral + _SAME_DAY)
        within = (wait + (number + late) / n - durations[:, None]).clip(0, 1)
        return Instalments(within, paying * (1 + self.indexation) ** rises / n, paying & (number < n * self.guarantee))

    def payments(self, ages: Ints) -> Payments:
        """The present values of each year's, for one life of whole ages whose deaths are spread evenly."""
        durations = np.tile(np.arange(DURATIONS), len(ages))
        within, amounts, _ = self.instalments(np.repeat(ages, DURATIONS), durations)
        present = amounts * self.discount(durations[:, None] + within)
        return Payments(*(each.sum(axis=1).reshape(len(ages), -1) for each in (present, present * within)))
