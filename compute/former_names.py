"""Keeps every import of a release working, after the modules and classes that it names have moved.

The project's own code uses today's names only, which the type checker sees to.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

MODULES = {
    "fertility.cohort_tempo": "fertility.tempo.cohort_tempo",
    "fertility.data": "fertility.observed.data",
    "fertility.distribution": "fertility.log_gamma.distribution",
    "fertility.error_pattern": "fertility.log_gamma.error_pattern",
    "fertility.indices": "fertility.observed.indices",
    "fertility.likelihood": "fertility.log_gamma.likelihood",
    "fertility.log_gamma": "fertility.log_gamma.model",
    "fertility.monthly": "fertility.tempo.monthly",
    "fertility.period_effects": "fertility.tempo.period_effects",
    "fertility.source": "fertility.observed.source",
    "fertility.stability": "fertility.log_gamma.stability",
    "fertility.tempo": "fertility.tempo.measures",
    "mortality.adjustment": "mortality.lee_carter.adjustment mortality.projection.target",
    "mortality.age_shift": "mortality.shift.age_shift",
    "mortality.age_transformation": "mortality.shift.age_transformation",
    "mortality.annuity": "pensions.annuity",
    "mortality.bootstrap": "mortality.projection.bootstrap",
    "mortality.closure": "mortality.observed.closure",
    "mortality.data": "mortality.observed.data mortality.life_tables.grid",
    "mortality.decline_or_shift": "mortality.shift.decline_or_shift",
    "mortality.estimators": "mortality.lee_carter.estimators",
    "mortality.goodness": "mortality.projection.goodness",
    "mortality.graduation": "mortality.life_tables.graduation mortality.shift.inverse_surface",
    "mortality.index_model": "mortality.lee_carter.index_model",
    "mortality.intervals": "mortality.life_tables.intervals",
    "mortality.inverse_surface": "mortality.shift.inverse_surface",
    "mortality.kannisto": "mortality.life_tables.kannisto",
    "mortality.lee_carter": "mortality.lee_carter.model",
    "mortality.li_lee": "mortality.lee_carter.li_lee",
    "mortality.life_table": "mortality.life_tables.life_table",
    "mortality.observations": "mortality.observed.observations",
    "mortality.outlook": "mortality.projection.options",
    "mortality.pension_tables": "mortality.projection.pension_tables",
    "mortality.period_tables": "mortality.observed.period_tables",
    "mortality.plausibility": "mortality.projection.plausibility",
    "mortality.populations": "mortality.observed.populations mortality.projection.outputs",
    "mortality.projection": "mortality.projection.outputs",
    "mortality.prospect": "mortality.projection.rate_model",
    "mortality.rectangularization": "mortality.life_tables.rectangularization",
    "mortality.rotation": "mortality.lee_carter.rotation",
    "mortality.sample": "mortality.observed.window",
    "mortality.shift_course": "mortality.shift.shift_course",
    "mortality.shifting_logistic": "mortality.shift.shifting_logistic",
    "mortality.source": "mortality.projection.source",
    "mortality.spread": "mortality.projection.bands",
    "mortality.survival": "mortality.projection.survival",
    "mortality.target": "mortality.projection.target",
    "mortality.tvf": "mortality.shift.tvf",
    "population.assumptions": " ".join(
        f"population.assumptions.{name}" for name in ("courses", "fertility", "migrants", "mortality")
    ),
}
"""Each former module within `compute`, and those that now have what it had."""

CLASSES = {
    "Outlook": "ProjectionOptions",
    "Prospect": "RateModel",
    "Projection": "MortalityProjection",
    "Future": "VariantTables",
    "Spread": "BandsAndVariants",
    "Sample": "FittingWindow",
}


class _Former(MetaPathFinder, Loader):
    """Makes each former module on demand. One whose name is now a package's is that package, with the old names too."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith("compute.") or name.removeprefix("compute.") not in MODULES:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader_state, spec.loader = spec.loader, self
        return spec

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        if module.__spec__.loader_state:
            module.__spec__.loader_state.exec_module(module)
        vars(module)["__getattr__"] = lambda name: _look_up(module, name)


def _look_up(module: ModuleType, name: str) -> object:
    """A package's own modules are no former names. Looking for them elsewhere would import in a circle."""
    if name == "__all__":
        return list(_public(module))
    own = name.startswith("_") or PathFinder.find_spec(name, vars(module).get("__path__", []))
    if not own and name in (found := _public(module)):
        return found[name]
    raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")


def _public(module: ModuleType) -> dict[str, object]:
    homes = [import_module(f"compute.{home}") for home in MODULES[module.__name__.removeprefix("compute.")].split()]
    found = {name: value for home in homes[::-1] for name, value in vars(home).items() if not name.startswith("_")}
    return found | {old: found[new] for old, new in CLASSES.items() if new in found}


def install() -> None:
    sys.meta_path.insert(0, _Former())
