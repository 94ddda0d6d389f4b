"""Komatsu's curve: the average of an exponential and a logarithm, each fitted to the index.

Ishii gives only that description. The two forms and the bootstrap are ours.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from compute.optimize import fit_lines
from compute.problems import Note
from compute.tables import Floats, Ints, Series
from compute.timeseries.forecast import IndexForecast, Origin

_Form = Callable[[Floats, Floats], Floats]

_FORMS: dict[str, _Form] = {
    "exponential": lambda t, r: np.exp(-t / r),
    "logarithm": lambda t, r: np.log(t + r),
}
# Over the largest r both forms are straight lines, which is where an index that does not bend ends up.
_LOG_R = np.linspace(np.log(0.5), np.log(1e7), 128)
_RESAMPLES = 2000
_NARROW = Note(
    "bands_not_probabilities",
    "The bands and variants of Komatsu's curve allow only for the doubt about that curve, and are not probabilities: "
    'in back-tests, under a quarter of outcomes lay in the 95% band. For bands that are, set `trend` to "drift".',
)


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
        if self.anchored or origin.binding:
            central, paths = central - central[0] + origin.value, paths - paths[0] + origin.value
        estimates = {name: float(value[0]) for name, value in parameters.items()}
        uncertainty = "the estimate of the curve only; real years will often fall outside the bands"
        deviations = (paths - central)[1:].T
        return IndexForecast(
            years, central[1:, 0], "Komatsu's curve", uncertainty, estimates, deviations=deviations, notes=(_NARROW,)
        )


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
    """Given r the fit is linear, so one product scores a grid of r for all columns. Two parabolas refine the best."""
    k, step = k - k.mean(axis=0), _LOG_R[1] - _LOG_R[0]

    def basis(log_r: Floats) -> Floats:
        values = form(t[:, None], np.exp(log_r))
        values -= values.mean(axis=0)
        return np.asarray(values / np.linalg.norm(values, axis=0))

    log_r = _LOG_R[np.abs(k.T @ basis(_LOG_R)).argmax(axis=1)]
    for reach in (step, step / 10):
        left, middle, right = (np.abs((k * basis(log_r + side * reach)).sum(axis=0)) for side in (-1, 0, 1))
        bend = left - 2 * middle + right
        offset = np.divide(left - right, 2 * bend, out=np.zeros_like(bend), where=bend < 0)
        log_r = (log_r + reach * offset.clip(-1, 1)).clip(_LOG_R[0], _LOG_R[-1])
    return np.asarray(np.exp(log_r))
