"""Komatsu's curve: the average of an exponential and a logarithm, each fitted to the index.

Ishii gives only that description. The two forms and the bootstrap are ours.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from compute.optimize import fit_lines
from compute.tables import Floats, Ints, Series
from compute.timeseries.forecast import IndexForecast, Origin

_Form = Callable[[Floats, Floats], Floats]

_FORMS: dict[str, _Form] = {
    "exponential": lambda t, r: np.exp(-t / r),
    "logarithm": lambda t, r: np.log(t + r),
}
# Over the largest r both forms are straight lines, which is where an index that does not bend ends up.
_LOG_R = np.linspace(np.log(0.5), np.log(1e5), 256)
_RESAMPLES = 2000


@dataclass(frozen=True)
class Komatsu:
    """The mean of p + q exp(-t / r) and p + q ln(t + r), with t = 0 in the first year.

    Its spread is that of the curve refitted to resampled residuals: doubt about the curve, not about
    the years that scatter around it. `anchored` moves the curve to pass through the origin.
    """

    anchored: bool = False
    seed: int = 0

    @property
    def fewest_years(self) -> int:
        return 5

    def forecast(self, index: Series, origin: Origin, years: Ints) -> IndexForecast:
        past = (index.labels - index.labels[0]).astype(float)
        ahead = (np.append(origin.year, years) - index.labels[0]).astype(float).clip(0)
        curve, parameters = _average(past, index.values[:, None], np.append(past, ahead))
        fitted, central = curve[: len(past)], curve[len(past) :]

        residuals = index.values - fitted[:, 0]
        resampled = fitted + np.random.default_rng(self.seed).choice(residuals, (len(past), _RESAMPLES))
        paths, _ = _average(past, resampled, ahead)
        if self.anchored:
            central, paths = central - central[0] + origin.value, paths - paths[0] + origin.value
        estimates = {name: float(value[0]) for name, value in parameters.items()}
        return IndexForecast(years, central[1:, 0], paths[1:].T, "Komatsu's curve", estimates)


def _average(t: Floats, k: Floats, at: Floats) -> tuple[Floats, dict[str, Floats]]:
    """Fits each column of k, and gives the curves at the times `at`, with their parameters."""
    curves = np.zeros((len(at), k.shape[1]))
    parameters: dict[str, Floats] = {}
    for name, form in _FORMS.items():
        r = _best_r(form, t, k)
        p, q = fit_lines(form(t[:, None], r), k, np.ones((len(t), 1)))
        curves += (p + q * form(at[:, None], r)) / len(_FORMS)
        parameters |= {f"{name}_p": p, f"{name}_q": q, f"{name}_r": r}
    return curves, parameters


def _best_r(form: _Form, t: Floats, k: Floats) -> Floats:
    """Given r the fit is linear, so one product scores a grid of r for all columns. A parabola refines the best."""
    basis = form(t[:, None], np.exp(_LOG_R))
    basis -= basis.mean(axis=0)
    explained = ((k - k.mean(axis=0)).T @ (basis / np.linalg.norm(basis, axis=0))) ** 2
    peak = explained.argmax(axis=1)
    best = peak.clip(1, len(_LOG_R) - 2)
    left, middle, right = (explained[np.arange(len(best)), best + step] for step in (-1, 0, 1))
    bend = left - 2 * middle + right
    offset = np.divide(left - right, 2 * bend, out=(peak - best).astype(float), where=(bend < 0) & (peak == best))
    return np.asarray(np.exp(_LOG_R[best] + offset * (_LOG_R[1] - _LOG_R[0])))
