"""Which charts and headline figures each kind has."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import islice

from service.files.catalogue import shape_of, tables_in
from service.web.charts import backtest, fertility, mortality, pensions, population, standards
from service.web.charts.forms import Chart, Headline, Json, Sentence, Shown, curves, lines, row
from service.web.words import Language, translated

_MOST_PLAIN_CHARTS, _FEW_AGES = 24, 4

SHOWN: dict[str, Callable[[Json, Json, Json], Shown]] = {
    **dict.fromkeys(("mortality-forecast", "lee-carter", "age-shift", "tvf", "gapc", "li-lee"), mortality.projection),
    "horizontal": mortality.projection,
    "life-table": mortality.life_table,
    "decline-or-shift": mortality.decline_or_shift,
    "annuity": pensions.annuity,
    "liability": pensions.liability,
    "experience": standards.experience,
    "improvement-scale": standards.improvement_scale,
    "fertility-forecast": fertility.forecast,
    "log-gamma": fertility.log_gamma,
    "cohort-fertility": fertility.cohort_fertility,
    "tempo": fertility.tempo,
    "period-effects": fertility.period_effects,
    "translation": fertility.translation,
    "marital-fertility": fertility.marital,
    "monthly-tfr": fertility.monthly,
    "scenario": population.scenario,
    "regional": population.regional,
    "multistate": population.multistate,
    "migration-forecast": population.migration_forecast,
    "split-ages": population.split_ages,
    "implied-migration": population.implied_migration,
    "backtest": backtest.backtest,
}


@dataclass(frozen=True)
class ToSee:
    """All in English. No figure is drawn until it is asked for."""

    charts: dict[str, Chart]
    headlines: list[Headline]
    sentences: list[Sentence]

    def answer(self, language: Language, area: str | None = None) -> str:
        """A kind that has no sentences of its own answers with its first headline."""
        texts = [each.text for each in self.sentences if each.area == area]
        texts = texts or [f"{h.label} is {h.value}." for h in self.headlines[:1] if area is None]
        return (" " if language == "en" else "").join(translated(text, language) for text in texts)

    def figures(self, language: Language) -> list[Headline]:
        return [Headline(translated(h.label, language), translated(h.value, language)) for h in self.headlines]


def shown(spec: Json, result: Json, diagnostics: Json) -> ToSee:
    found = list(_of_any_tables(result) if spec.get("tables") else SHOWN[spec["kind"]](spec, result, diagnostics))
    return ToSee(
        {each.name: each for each in found if isinstance(each, Chart)},
        [each for each in found if isinstance(each, Headline)],
        [each for each in found if isinstance(each, Sentence)],
    )


def _of_any_tables(result: Json) -> Shown:
    """For a run that kept only some of its tables, which its kind's charts cannot do without."""
    for name, table in islice(tables_in(result), _MOST_PLAIN_CHARTS):
        if shape_of(table) == "series":
            yield Chart(name, name, partial(lines, {name: table}, "Value"))
        elif shape_of(table) == "matrix" and len(table["ages"]) <= _FEW_AGES:
            yield Chart(name, name, partial(lines, {f"Age {age}": row(table, age) for age in table["ages"]}, "Value"))
        elif shape_of(table) == "matrix":
            yield Chart(name, name, partial(curves, table, "Value"))
