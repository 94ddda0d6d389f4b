"""How fitted terms go on: k as a multivariate random walk with drift, and g as an ARIMA of its own."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from compute.mortality.gapc.chance import has_few_deaths, through_chance, with_smooth_b
from compute.mortality.gapc.engine import Terms
from compute.mortality.gapc.family import central_rates
from compute.mortality.gapc.preparation import GapcOptions, Prepared
from compute.paths import Noise, correlated_shocks, correlation_of_changes
from compute.problems import DataError
from compute.tables import Floats, Ints, Series
from compute.timeseries.drift import Drift
from compute.timeseries.forecast import IndexForecast, Origin, in_single_years


@dataclass(frozen=True)
class Dynamics:
    prepared: Prepared
    options: GapcOptions
    terms: Terms
    periods: tuple[IndexForecast, ...]
    cohort: IndexForecast | None
    correlation: Floats | None = None

    @classmethod
    def of(cls, prepared: Prepared, options: GapcOptions, terms: Terms, years: Ints) -> "Dynamics":
        data, cohorts, cohort, correlation = prepared.data, prepared.cohorts, None, None
        if has_few_deaths(prepared, options):
            terms = with_smooth_b(prepared, options, terms) if options.model == "lc" else terms
            periods, correlation = through_chance(prepared, options, terms, years)
        else:
            last = int(data.years[-1])
            periods = tuple(in_single_years(Drift(), data.series(k), Origin(last, k[-1]), years) for k in terms.kt)
        if options.form.cohort_degree is not None:
            unborn = np.arange(cohorts[-1] + 1, years[-1] - prepared.data.ages[0] + 1)
            origin = Origin(int(cohorts[-1]), terms.gc[-1])
            try:
                cohort = options.cohort_arima.forecast(Series(cohorts, terms.gc), origin, unborn)
            except DataError as error:
                message = "The cohort term's ARIMA could not be fitted. Try the `cohort_arima_order` [0, 1, 0]."
                raise DataError(error.code, message, "cohort_arima_order") from None
        return cls(prepared, options, terms, periods, cohort, correlation)

    def central(self) -> Floats:
        k = np.array([each.central for each in self.periods])[..., None]
        return np.hstack(list(self._rates(k, self.cohort.central[:, None] if self.cohort else None)))

    def sample(self, noise: Noise) -> Iterator[Floats]:
        if (correlation := self.correlation) is None:
            correlation = correlation_of_changes([Series(self.prepared.data.years, k) for k in self.terms.kt])
        shocks = correlated_shocks(noise, self.periods[0].years, correlation)
        k, g = np.array([each.paths(z) for each, z in zip(self.periods, shocks, strict=True)]), None
        if self.cohort:
            g = self.cohort.paths(noise.stream("cohorts").standard_normal((len(self.cohort.years), noise.paths)))
        return self._rates(k, g)

    def _rates(self, k: Floats, g: Floats | None) -> Iterator[Floats]:
        """From k (terms, years, paths) and the g (cohorts, paths) of the cohorts that were not estimated."""
        terms, data, cohorts = self.terms, self.prepared.sample.fitted, self.prepared.cohorts

        def rates(year: int, k: Floats) -> Floats:
            predictor, born = terms.ax[:, None] + terms.bx.T @ k, year - data.ages
            if g is not None:
                known = np.interp(born, cohorts, terms.gc)[:, None]
                predictor = predictor + np.where(
                    (born > cohorts[-1])[:, None], g[(born - cohorts[-1] - 1).clip(0)], known
                )
            return central_rates(predictor, self.options.link)

        level: Floats | float = 1.0
        if self.options.jump_off == "observed":
            level = np.where(data.rates[:, -1:] > 0, data.rates[:, -1:] / rates(data.years[-1], terms.kt[:, -1:]), 1)
        return (level * rates(year, k[:, t]) for t, year in enumerate(self.periods[0].years))
