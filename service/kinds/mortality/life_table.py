from compute.mortality.life_tables.grid import AgeGrid
from compute.mortality.life_tables.rectangularization import rectangularization
from compute.mortality.observed.period_tables import PeriodTables, period_tables
from compute.problems import DataError
from compute.tables import Progress
from schemas.kinds.mortality.life_table import (
    KannistoFit,
    LifeTableDiagnostics,
    LifeTableResult,
    LifeTableSpec,
    MeasureCorrelation,
)
from schemas.kinds.mortality.shared import Rectangularization
from service.kinds.convert import matrix, number, series, tables_in, warnings
from service.kinds.kind import Kind
from service.kinds.mortality.shared import read_mortality


def compute(spec: LifeTableSpec, progress: Progress) -> tuple[LifeTableResult, LifeTableDiagnostics]:
    data = read_mortality(spec)
    tables = period_tables(data, spec.old_age)
    if tables.empty:
        raise DataError("no_data", " ".join(note.message for note in tables.notes), data.source)
    columns = {name: column for name, column in vars(tables.table).items() if name != "ages"}
    columns |= {name: columns[name] * spec.radix for name in ("lx", "dx", "nLx", "Tx")}
    grid = AgeGrid(tables.table.ages, "open", data.rule)
    shape = rectangularization(grid, data.years, tables.table.mx, spec.graduate, data.closed_groups.counts, data.period)
    pairs = shape.correlations() if shape else {}
    result = LifeTableResult(
        **{name: matrix(tables.surface(column)) for name, column in columns.items()},
        rectangularization=Rectangularization(**tables_in(shape)) if shape else None,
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
