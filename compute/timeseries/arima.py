"""ARIMA with drift, through statsmodels' state-space form, which takes missing years as they are."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from compute.problems import DataError, Note
from compute.tables import Floats, Ints, Series
from compute.timeseries.drift import Drift
from compute.timeseries.forecast import IndexForecast, Origin

Order = tuple[int, int, int]

_FEWEST_YEARS = 10
_CANDIDATES = ((0, 1, 0), (0, 1, 1), (1, 1, 0), (1, 1, 1), (0, 1, 2), (2, 1, 0))


@dataclass(frozen=True)
class Arima:
    """An ARIMA(p, d, q) about a linear trend. Without an order, d = 1 and AICc picks among p + q <= 2.

    The drift is a state, not a parameter, so that the doubt about it reaches the bands.
    """

    order: Order | None = None

    @property
    def fewest_years(self) -> int:
        return max(_FEWEST_YEARS, 2 * sum(self.order or ()) + 4)

    def forecast(self, index: Series, origin: Origin, years: Ints) -> IndexForecast:
        walk = Drift().forecast(index, origin, years)
        unit = walk.parameters["sigma"]
        if unit <= 1e-9 * np.ptp(index.values):
            note = Note("arima_not_needed", "The index is a straight line, so the forecast continues that line.")
            return replace(walk, notes=(note,))

        if (index.labels <= origin.year).sum() < _FEWEST_YEARS:
            message = f"An ARIMA needs {_FEWEST_YEARS} fitted years up to the jump-off. Set out later, or use `drift`."
            raise DataError("too_few_years", message, "jump_off_year")
        first = min(index.labels[0], origin.year)
        history = index.at(np.arange(first, index.labels[-1] + 1)) / unit
        known = np.append(index.at(np.arange(first, origin.year)), origin.value) / unit
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # convergence is read from each fit instead
            order, parameters, scale = self._choose(history)
            future = np.append(known, np.full(years[-1] - origin.year, np.nan))
            filtered = _model(future, order, concentrate_scale=False).filter(np.append(parameters, scale))
        at = years - first
        names = [f"ar{i + 1}" for i in range(order[0])] + [f"ma{i + 1}" for i in range(order[2])]
        estimates = dict(zip(names, parameters.tolist(), strict=True))
        return IndexForecast(
            years,
            central=filtered.forecasts[0, at] * unit,
            description="ARIMA({},{},{}) with drift".format(*order),
            uncertainty=walk.uncertainty,
            parameters={"drift": float(filtered.filtered_state[-1, -1] * unit), "sigma": scale**0.5 * unit} | estimates,
            covariance=_covariance(filtered.filter_results, at) * unit**2,
            settled=Arima(order),
        )

    def _choose(self, history: Floats) -> tuple[Order, Floats, float]:
        n = int(np.isfinite(history).sum()) - 2
        scored = []
        for order in (self.order,) if self.order else _CANDIDATES:
            if (fit := _fit(history, order)) is not None:
                k = order[0] + order[2] + 1
                scored.append((-2 * fit.llf + 2 * k * n / (n - k - 1), order, fit))
        if not scored:
            message = "The ARIMA fit did not converge. Leave `arima_order` out, or use the trend `drift`."
            raise DataError("trend_failed", message, "arima_order")
        _, order, fit = min(scored, key=lambda entry: entry[0])
        return order, np.asarray(fit.params), float(fit.scale)


def _covariance(filtered: Any, at: Ints) -> Floats:
    """Of the forecasts at the positions `at`: Z(t) T^(t - s) P(s) Z(s)', with P the covariance of the state."""
    design, transition = filtered.design[0], filtered.transition[:, :, 0]
    carried = np.einsum("ijs,js->is", filtered.predicted_state_cov[:, :, at], design[:, at])
    covariance = np.zeros((len(at), len(at)))
    for row, step in enumerate(np.diff(at, prepend=at[0])):
        carried[:, :row] = np.linalg.matrix_power(transition, step) @ carried[:, :row]
        covariance[row, : row + 1] = covariance[: row + 1, row] = design[:, at[row]] @ carried[:, : row + 1]
    return covariance


def _fit(history: Floats, order: Order) -> Any:
    model = _model(history, order, concentrate_scale=True)
    if not model.k_params:
        return model.filter([], cov_type="none")
    for method in ("lbfgs", "powell"):  # the first is quicker, but can stall beside a unit root
        with suppress(np.linalg.LinAlgError):
            fit = model.fit(np.zeros(model.k_params), method=method, disp=False, maxiter=200, cov_type="none")
            if fit.mle_retvals["converged"] and np.isfinite(fit.llf):
                return fit
    return None


def _model(values: Floats, order: Order, concentrate_scale: bool) -> Any:
    from statsmodels.tsa.statespace.sarimax import SARIMAX  # takes a second, which other runs should not pay

    time = np.arange(1.0, len(values) + 1)
    return SARIMAX(
        values,
        exog=time if order[1] else np.column_stack([np.ones_like(time), time]),
        order=order,
        mle_regression=False,
        use_exact_diffuse=True,
        concentrate_scale=concentrate_scale,
    )
