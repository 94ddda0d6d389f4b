"""The registry of kinds. The API's document, the catalogue, the workers and the command line all read it."""

from typing import Any

from service.kinds import age_shift, lee_carter, life_table, log_gamma
from service.kinds.kind import Kind

KINDS: dict[str, Kind[Any, Any, Any]] = {
    kind.name: kind for kind in (life_table.KIND, lee_carter.KIND, age_shift.KIND, log_gamma.KIND)
}
