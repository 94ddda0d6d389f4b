from collections.abc import Mapping
from typing import NamedTuple

from compute.fertility.tempo import monthly
from compute.fertility.tempo.monthly_tempo import MonthlyTempo, mean_age_series, monthly_tempo
from compute.problems import DataError, Note, Notes
from compute.tables import Progress
from schemas.kinds.fertility import monthly_tfr as wire
from service import x11
from service.kinds.convert import number, warnings
from service.kinds.kind import Kind


class _Months(NamedTuple):
    by_order: dict[str, monthly.MonthlySeries]
    notes: Notes
    mean_ages: Mapping[str, monthly.MonthlySeries]


def prepare(spec: wire.MonthlyTfrSpec) -> _Months:
    rows = [monthly.Month(**vars(row)) for row in spec.months]
    return _Months(*monthly.monthly_series(rows), mean_age_series(rows))


def compute(
    spec: wire.MonthlyTfrSpec, months: _Months, progress: Progress
) -> tuple[wire.MonthlyTfrResult, wire.MonthlyTfrDiagnostics]:
    series, notes, mean_ages = months
    obstacle = _why_not_x11([*series.values(), *mean_ages.values()]) if spec.method != "stl" else None
    if obstacle and spec.method == "x11":
        raise DataError("seasonal_adjustment_failed", f'{obstacle} Set `method` to "stl".', "method")
    if obstacle:
        notes += (Note("x11_unavailable", f"{obstacle} STL ran instead, and its turning points may differ."),)
    by_x11 = spec.method != "stl" and not obstacle
    adjuster = x11.x11 if by_x11 else monthly.stl
    found = monthly.adjust_months(series, adjuster, spec.least_swing)
    tempo, of_tempo = monthly_tempo(found, mean_ages, adjuster)

    adjusted = [
        _month(order, each, tempo.get(order), i) for order, each in found.items() for i in range(len(each.trend))
    ]
    turns = [
        wire.MonthlyTurningPoint(**vars(_month(order, each, tempo.get(order), point.position)), turn=point.kind)
        for order, each in found.items()
        for point in each.turning_points
    ]
    return wire.MonthlyTfrResult(months=adjusted, turning_points=turns), wire.MonthlyTfrDiagnostics(
        warnings=warnings((*notes, *of_tempo, *monthly.outlier_notes(found), monthly.end_note(found))),
        method="x11" if by_x11 else "stl",
        end_revision={order: number(each.revision) for order, each in found.items()},
    )


def _why_not_x11(series: list[monthly.MonthlySeries]) -> str | None:
    if not x11.available():
        return "The X-11 program is not installed on this worker."
    too_long = any(len(each.values) > x11.MOST_MONTHS for each in series)
    return f"The X-11 program takes {x11.MOST_MONTHS} months at most." if too_long else None


def _month(order: str, found: monthly.AdjustedSeries, tempo: MonthlyTempo | None, position: int) -> wire.AdjustedMonth:
    year, month = found.series.date(position)
    observed, adjusted = float(found.series.values[position]), float(found.adjusted[position])
    return wire.AdjustedMonth(
        order=order,
        year=year,
        month=month,
        tfr=observed,
        adjusted_tfr=adjusted,
        trend=float(found.trend[position]),
        seasonal_factor=observed / adjusted,
        provisional=position >= len(found.trend) - monthly.PROVISIONAL_MONTHS,
        mean_age=number(tempo.mean_age[position]) if tempo else None,
        adjusted_mean_age=number(tempo.adjusted_mean_age[position]) if tempo else None,
        tempo_change=number(tempo.pace[position]) if tempo else None,
        tempo_adjusted_tfr=number(tempo.tempo_adjusted[position]) if tempo else None,
    )


KIND = Kind(wire.MonthlyTfrSpec, wire.MonthlyTfrResult, wire.MonthlyTfrDiagnostics, prepare, compute)
