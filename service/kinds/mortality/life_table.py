from dataclasses import replace

from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.life_tables.rectangularization import rectangularization
from compute.mortality.observed.data import MortalityData
from compute.mortality.observed.period_tables import PeriodTables, period_tables
from compute.mortality.observed.precision import life_expectancy_bands
from compute.problems import DataError
from compute.tables import Progress
from schemas.kinds.mortality.life_table import (
    KannistoFit,
    LifeTableDiagnostics,
    LifeTableResult,
    LifeTableSpec,
    MeasureCorrelation,
)
from service.kinds.convert import matrix, maybe, number, read_levels, series, warnings
from service.kinds.kind import Kind
from service.kinds.mortality.shared import (
    read_mortality,
    rectangularity,
)


def compute(
    spec: LifeTableSpec, data: MortalityData, progress: Progress
) -> tuple[LifeTableResult, LifeTableDiagnostics]:
    tables = period_tables(data, spec.old_age)
    if tables.empty:
        raise DataError("no_data", " ".join(note.message for note in data.notes + tables.notes), data.source)
    table, radix = tables.table, spec.radix
    grid = AgeGrid(tables.table.ages, "open", data.rule)
    shape = rectangularization(grid, data.years, tables.table.mx, spec.graduate, data.closed_groups.counts, data.period)
    pairs = shape.correlations() if shape else {}
    result = LifeTableResult(
        mx=matrix(tables.surface(table.mx)),
        qx=matrix(tables.surface(table.qx)),
        ax=matrix(tables.surface(table.ax)),
        lx=matrix(tables.surface(table.lx * radix)),
        dx=matrix(tables.surface(table.dx * radix)),
        nLx=matrix(tables.surface(table.nLx * radix)),
        Tx=matrix(tables.surface(table.Tx * radix)),
        ex=matrix(
            replace(tables.surface(table.ex), bands=life_expectancy_bands(data, tables, read_levels(spec.levels)))
        ),
        rectangularization=maybe(rectangularity, shape),
        correlations=[MeasureCorrelation(first=a, second=b, correlation=number(r)) for (a, b), r in pairs.items()],
    )
    return result, LifeTableDiagnostics(warnings=warnings(data.notes + tables.notes), kannisto=_kannisto(tables))


def _kannisto(tables: PeriodTables) -> KannistoFit | None:
    if tables.kannisto is None:
        return None
    return KannistoFit(
        level=series(tables.series(tables.kannisto.level)),
        slope=series(tables.series(tables.kannisto.slope)),
        smoothed_from=None if tables.smoothed_from is None else series(tables.series(tables.smoothed_from)),
    )


KIND = Kind(LifeTableSpec, LifeTableResult, LifeTableDiagnostics, read_mortality, compute)
