"""Maximum likelihood for any member of the family: Fisher scoring on all parameters at once, under constraints."""

from dataclasses import dataclass, replace
from itertools import accumulate, combinations_with_replacement

import numpy as np

from compute.mortality.gapc.family import Form, Observed
from compute.tables import Floats, Ints

_SETTLED = 1e-7
_LEAST_DAMPING, _MOST_DAMPING = 1e-14, 1e6
_RUNAWAY = 50.0
_NEARLY_EXPONENTIAL = 0.02


@dataclass(frozen=True)
class Terms:
    """`bx` is (terms, ages) and `kt` (terms, years). A model without a or g has zeros there."""

    ax: Floats
    bx: Floats
    kt: Floats
    gc: Floats


@dataclass(frozen=True)
class Solution:
    terms: Terms
    deviance: float
    iterations: int
    converged: bool


class Engine:
    """One model on one grid. `cohort_of` gives each cell's position among `cohorts`, the ones that are estimated."""

    def __init__(self, form: Form, x: Floats, cohorts: Ints, cohort_of: Ints) -> None:
        self.form, self._x, self._cohorts, self._cohort_of = form, x, cohorts, cohort_of
        self._age_of: Ints = np.indices(cohort_of.shape)[0]
        self._year_of: Ints = np.indices(cohort_of.shape)[1]

    @property
    def parameters(self) -> int:
        """Net of constraints."""
        constraints = self._constraints(self.form.free)
        return int(constraints.shape[1] - len(constraints))

    def predictor(self, terms: Terms) -> Floats:
        return np.asarray(terms.ax[:, None] + terms.bx.T @ terms.kt + terms.gc[self._cohort_of])

    def start(self, observed: Observed, given_bx: Floats | None = None) -> Terms:
        """Weighted least squares on the observed rates. A free b is that of the first singular term."""
        ages, years = self._cohort_of.shape
        rough = observed.rough_predictor()
        weights = observed.expected(rough)[1]
        bx = self.form.age_weights(self._x) if given_bx is None else given_bx
        if self.form.free and given_bx is None:
            total = weights.sum(axis=1, keepdims=True)
            centred = np.where(weights > 0, rough - (weights * rough).sum(axis=1, keepdims=True) / total, 0)
            trend = np.linalg.svd(np.sqrt(total) * centred, full_matrices=False)[2][0]
            b = (weights * centred) @ trend / np.maximum(weights @ trend**2, 1e-300)
            bx = b[None] / b.sum() if abs(b.sum()) > 1e-6 * np.abs(b).sum() + 1e-12 else bx
        empty = Terms(np.zeros(ages), bx, np.zeros((len(bx), years)), np.zeros(max(len(self._cohorts), 1)))
        return self._step(empty, weights * rough, weights, 1e-9, free=False)

    def fit(self, observed: Observed, start: Terms, max_iterations: int) -> Solution:
        """With b exponential in age, a trend in k and one in g cancel exactly, whatever their size.

        A fit that nears such a b is running off to infinite trends, and the maximum may lie beyond them, where their
        signs are the other way round. So it is tried again with b's departure from the exponential mirrored.
        """
        found = self._descend(observed, start, max_iterations)
        if not (self.form.free and self.form.cohort_degree == 0 and (found.terms.bx > 0).all()):
            return found
        log_b = np.log(found.terms.bx[0])
        line = np.polyval(np.polyfit(self._x, log_b, 1), self._x)
        if not 0 < (departure := np.abs(log_b - line).max()) < _NEARLY_EXPONENTIAL:
            return found
        mirrored = np.exp(line - (log_b - line) * _NEARLY_EXPONENTIAL / departure)
        beyond = self._descend(observed, self.start(observed, mirrored[None] / mirrored.sum()), max_iterations)
        return beyond if beyond.deviance < found.deviance - _SETTLED else found

    def _descend(self, observed: Observed, start: Terms, max_iterations: int) -> Solution:
        """Given b the model is linear, so each step for a free b is followed by one for the rest alone.

        That follows the long curved valley of Renshaw and Haberman's likelihood, in which plain steps crawl.
        """

        def stepped(terms: Terms, damping: float, free: bool) -> Terms:
            expected, variance = observed.expected(self.predictor(terms))
            return self._step(terms, observed.deaths - expected, variance, damping, free)

        def deviance(terms: Terms) -> float:
            return float(observed.deviance_terms(observed.expected(self.predictor(terms))[0]).sum())

        terms, value, damping, used = start, deviance(start), _LEAST_DAMPING, observed.at_risk > 0
        for iteration in range(1, max_iterations + 1):
            trial = stepped(terms, damping, self.form.free)
            if self.form.free and self.form.cohort_degree is not None:
                trial = stepped(trial, damping, False)
            predictor, new_value = self.predictor(trial), deviance(trial)
            change = np.abs(predictor - self.predictor(terms))[used].max()
            if new_value <= value + 1e-9 * (1 + abs(value)):
                if change < _SETTLED and damping <= _LEAST_DAMPING * 100:
                    return Solution(trial, new_value, iteration, True)
                terms, value, damping = trial, new_value, max(damping / 10, _LEAST_DAMPING)
            else:
                damping = max(damping * 10, 1e-12)
            if damping > _MOST_DAMPING or np.abs(self.predictor(terms))[used].max() > _RUNAWAY:
                break
        return Solution(terms, value, iteration, False)

    def _blocks(self, terms: Terms | None, free: bool) -> list[tuple[int, Ints, Floats | float]]:
        """Each vector of parameters: its length, which of them a cell depends on, and the derivative there."""
        (ages, years), form = self._cohort_of.shape, self.form
        blocks: list[tuple[int, Ints, Floats | float]] = []
        blocks += [(years, self._year_of, terms.bx[i][:, None] if terms else 0) for i in range(len(form.weights))]
        blocks += [(len(self._cohorts), self._cohort_of, 1.0)] * (form.cohort_degree is not None)
        blocks += [(ages, self._age_of, 1.0)] * form.has_ax
        return blocks + [(ages, self._age_of, terms.kt[0] if terms else 0)] * free

    def _constraints(self, free: bool) -> Floats:
        """Rows that a step must be orthogonal to: each k sums to 0 beside an a, g has no polynomial, b sums to 1."""
        form, sizes = self.form, [size for size, _, _ in self._blocks(None, free)]
        ends, n = [0, *accumulate(sizes)], len(form.weights)
        rows = [(i, np.ones(sizes[i])) for i in range(n * form.has_ax)] + [(len(sizes) - 1, np.ones(sizes[-1]))] * free
        if form.cohort_degree is not None:
            c = (self._cohorts - self._cohorts.mean()) / self._cohorts.std()
            rows += [(n, c**power) for power in range(form.cohort_degree + 1)]
        matrix = np.zeros((len(rows), ends[-1]))
        for row, (block, values) in zip(matrix, rows, strict=True):
            row[ends[block] : ends[block + 1]] = values
        return matrix

    def _step(self, terms: Terms, excess: Floats, weights: Floats, damping: float, free: bool) -> Terms:
        blocks, constraints = self._blocks(terms, free), self._constraints(free)
        ends = [0, *accumulate(size for size, _, _ in blocks)]
        n = ends[-1]
        system = np.zeros((n + len(constraints),) * 2)
        for (i, (rows, row_of, d_row)), (j, (columns, column_of, d_column)) in combinations_with_replacement(
            enumerate(blocks), 2
        ):
            cells = (row_of * columns + column_of).ravel()
            block = np.bincount(cells, (weights * d_row * d_column).ravel(), rows * columns).reshape(rows, columns)
            system[ends[i] : ends[i + 1], ends[j] : ends[j + 1]] = block
            system[ends[j] : ends[j + 1], ends[i] : ends[i + 1]] = block.T
        score = np.concatenate([np.bincount(of.ravel(), (excess * d).ravel(), size) for size, of, d in blocks])

        # On a unit diagonal, so that the parameters' units do not matter.
        scale = np.sqrt(np.maximum(np.diag(system)[:n], 1e-30))
        system[:n, :n] /= np.outer(scale, scale)
        system[np.arange(n), np.arange(n)] = 1 + damping
        constraints = constraints / scale
        system[n:, :n] = constraints / np.linalg.norm(constraints, axis=1, keepdims=True)
        system[:n, n:] = system[n:, :n].T
        step = np.linalg.solve(system, np.append(score / scale, np.zeros(len(constraints))))[:n] / scale

        parts = np.split(step, ends[1:-1])
        bx = terms.bx + parts.pop() if free else terms.bx
        ax = terms.ax + parts.pop() if self.form.has_ax else terms.ax
        gc = terms.gc + parts.pop() if self.form.cohort_degree is not None else terms.gc
        return replace(terms, ax=ax, bx=bx, kt=terms.kt + parts, gc=gc)
