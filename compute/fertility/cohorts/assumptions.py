"""Judges what a future assumes of the reference cohort. The thresholds are ours."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from compute.fertility.cohorts.completion import Completer, Completion
from compute.fertility.cohorts.targets import Target
from compute.fertility.observed.indices import Moments, moments
from compute.problems import Note, Notes, listed, spans
from compute.tables import ratio

_MOST_ABOVE_FROZEN = 1.15
_MOST_ABOVE_TREND = 1.03
_OLD_REFERENCE_AGE = 25
_REACHED = 1e-4


@dataclass(frozen=True)
class Assumption:
    """The reference cohort's children: so far, at the last year's rates, by the trend, as asked, and as reached.

    `mean_age` is the one that it reached, and `missed` describes any target of timing, or of an order, that it did not.
    """

    had: float
    frozen: float
    trend: float
    target: float | None
    reached: float
    mean_age: float = np.nan
    missed: tuple[str, ...] = ()

    @property
    def target_reached(self) -> bool:
        return not self.missed and (self.target is None or abs(self.reached - self.target) < _REACHED)

    @property
    def needed_rise(self) -> float:
        """By what share its births to come exceed those at the last year's rates."""
        return float(ratio(np.array(self.reached - self.had), np.array(self.frozen - self.had))) - 1


def future(completer: Completer, target: Target | float | None, subject: str) -> tuple[Completion, Assumption, Notes]:
    """The completed cohorts for one target, or the trend. Messages call this future `subject`."""
    trend, target = completer.trend, Target.of(target)
    completion = trend if target.is_trend else completer.steered(target)
    grid, column = trend.lexis, trend.lexis.column(completer.reference)
    ahead = grid.years[:, column] > grid.last_year
    last = grid.by_years(trend.rates, np.array([grid.last_year]))
    had = float(trend.rates[:, ~ahead, column].sum())
    by_trend, reached = (float(each.rates[:, :, column].sum()) for each in (trend, completion))
    schedules = completion.rates[:, :, column, None]
    mean_age = float(moments(grid.ages, schedules.sum(axis=0)).mean_age[0])
    of_orders = moments(grid.ages, schedules)
    wanted = target.completed
    if wanted is None and any(own.completed is not None for own in target.orders.values()):
        wanted = reached
    missed = tuple(_missed(target, mean_age, grid.orders, of_orders))
    assumption = Assumption(had, had + float(last[:, ahead].sum()), by_trend, wanted, reached, mean_age, missed)

    notes = list(_doubts(subject, assumption, completion))
    timed = any(own.mean_age is not None for own in target.orders.values())
    if timed and (early := np.diff(of_orders.mean_age[:, 0]) <= 0).any():
        message = f"{subject} has order {grid.orders[early.argmax() + 1]} at a mean age below that of the order before."
        notes.append(Note("parity_inconsistent", message))
    if not completer.model.converged:
        message = "The cohort model's fit did not settle. Check the residuals, and compare with the other method."
        notes.append(Note("cohort_model_not_converged", message))
    if (age := grid.last_year - completer.reference) > _OLD_REFERENCE_AGE:
        message = (
            f"The reference cohort was {age} in {grid.last_year}. Younger cohorts go back to its schedule, "
            f"whatever they have done so far. That takes the TFR from {last.sum():.2f} to {reached:.2f}."
        )
        notes.append(Note("reference_cohort_old", message))
    return completion, assumption, tuple(notes)


def _missed(target: Target, mean_age: float, orders: tuple[str, ...], of_orders: Moments) -> Iterator[str]:
    asked = [("`mean_age`", target.mean_age, mean_age)]
    for order, own in target.orders.items():
        n = orders.index(order)
        asked.append((f"`completed` of order {order}", own.completed, of_orders.total[n, 0]))
        asked.append((f"`mean_age` of order {order}", own.mean_age, of_orders.mean_age[n, 0]))
    for name, wanted, got in asked:
        if wanted is not None and not abs(got - wanted) < _REACHED:
            yield f"{name} is {got:.3f}, not {wanted:g}"


def _doubts(subject: str, assumed: Assumption, completion: Completion) -> Iterator[Note]:
    if assumed.missed:
        message = (
            f"{subject} is as near as a smooth path gets, but {listed(assumed.missed)}. Change that, or the cohort."
        )
        yield Note("target_not_reached", message)
    if not replace(assumed, missed=()).target_reached:
        yield Note(
            "target_not_reached",
            f"{subject} asks for {assumed.target:.3f} children, but a smooth path gets no nearer than "
            f"{assumed.reached:.3f}. The reference cohort has had {assumed.had:.3f}. Change the target or the cohort.",
        )
    wanted, frozen, trend = (max(x - assumed.had, 0) for x in (assumed.target or 0, assumed.frozen, assumed.trend))
    if wanted > _MOST_ABOVE_FROZEN * frozen and wanted > _MOST_ABOVE_TREND * trend:
        yield Note(
            "implausible_recovery",
            f"{subject} asks for {assumed.target:.3f} children, where the last year's rates give {assumed.frozen:.3f} "
            f"and the trend {assumed.trend:.3f}. Japan's projection of 1992 counted on such a recovery, in vain.",
        )
    grid, limited = completion.lexis, completion.limited & completion.known_from_the_start
    if limited.any():
        where = (f"order {grid.orders[n]} ({spans(grid.cohorts[row])})" for n, row in enumerate(limited) if row.any())
        message = f"{subject} has births scaled down, so that no order passes the one before it, or 1: {listed(where)}."
        yield Note("parity_limited", message)
