"""What a scheme's members can expect to be paid, and what that is worth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compute.mortality.projection.survival import DURATIONS
from compute.paths import Noise
from compute.pensions.flows import Pensioners
from compute.pensions.lives import paths_in
from compute.tables import Floats, ratio

_NEXT_TO_NOTHING = 1e-9


@dataclass(frozen=True)
class CashFlows:
    """Each is (years from the valuation, paths). `timed` is the present value times its date."""

    present: Floats
    paid: Floats
    timed: Floats

    @classmethod
    def of(cls, pensioners: Pensioners, amounts: Floats, noises: Sequence[Noise | None]) -> "CashFlows":
        found = np.zeros((3, DURATIONS, paths_in(noises) or 1))
        for flow in pensioners.flows(noises, in_full=True):
            found[:, flow.durations[0]] = amounts[flow.who] @ flow.values
        return cls(*found)

    def __add__(self, other: "CashFlows") -> "CashFlows":
        return CashFlows(self.present + other.present, self.paid + other.paid, self.timed + other.timed)

    @property
    def value(self) -> Floats:
        return np.asarray(self.present.sum(axis=0))

    @property
    def duration(self) -> Floats:
        """Macaulay's: the mean date of the present value."""
        return ratio(self.timed.sum(axis=0), self.value)

    @property
    def years(self) -> int:
        """Until next to nothing is left to pay."""
        return int(
            np.flatnonzero(self.paid[:, 0] >= _NEXT_TO_NOTHING * self.paid[:, 0].max())[-1] + 1
            if self.paid.any()
            else 1
        )
