from compute.mortality.period_tables import PeriodTables, period_tables
from compute.problems import DataError
from compute.tables import Progress, Series
from schemas.kinds.life_table import KannistoFit, LifeTableDiagnostics, LifeTableResult, LifeTableSpec
from service.kinds.convert import matrix, series, warnings
from service.kinds.kind import Kind
from service.kinds.mortality import read_mortality


def compute(spec: LifeTableSpec, progress: Progress) -> tuple[LifeTableResult, LifeTableDiagnostics]:
    data = read_mortality(spec)
    tables = period_tables(data, spec.old_age)
    if tables.empty:
        raise DataError("no_data", " ".join(note.message for note in tables.notes), data.source)
    columns = {name: getattr(tables.table, name) for name in LifeTableResult.model_fields}
    columns |= {name: columns[name] * spec.radix for name in ("lx", "dx", "nLx", "Tx")}
    result = LifeTableResult(**{name: matrix(tables.surface(column)) for name, column in columns.items()})
    return result, LifeTableDiagnostics(warnings=warnings(data.notes + tables.notes), kannisto=_kannisto(tables))


def _kannisto(tables: PeriodTables) -> KannistoFit | None:
    if tables.kannisto is None:
        return None
    return KannistoFit(
        level=series(Series(tables.years, tables.kannisto.level)),
        slope=series(Series(tables.years, tables.kannisto.slope)),
        smoothed_from=None if tables.smoothed_from is None else series(Series(tables.years, tables.smoothed_from)),
    )


KIND = Kind(LifeTableSpec, LifeTableResult, LifeTableDiagnostics, read_mortality, compute)
