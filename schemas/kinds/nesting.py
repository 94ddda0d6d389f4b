"""What all sources share."""

from functools import reduce
from operator import or_
from typing import Annotated, Any, get_args

from pydantic import Discriminator, Tag

from schemas.base import Model, Spec, invalid
from schemas.shapes import OR_A_RUN


def by_kind(specs: Any) -> Any:
    """A union of specs that is told apart by `kind`. Its branches are named in brackets, which errors leave out."""
    kinds: dict[str, type[Spec]] = {get_args(each.model_fields["kind"].annotation)[0]: each for each in get_args(specs)}

    def branch(spec: Any) -> str:
        return f"({spec.get('kind') if isinstance(spec, dict) else getattr(spec, 'kind', None)})"

    message = f"`kind` must be one of {', '.join(f'`{kind}`' for kind in kinds)} here"
    told = Discriminator(branch, custom_error_type="unknown_kind", custom_error_message=message)
    return Annotated[reduce(or_, (Annotated[each, Tag(f"({kind})")] for kind, each in kinds.items())), told]


def nested(specs: Any) -> Any:
    """One of these, or a run of one."""
    return Annotated[by_kind(specs), OR_A_RUN]


class Source(Model):
    """What all sources have."""

    hold_last_year: bool = False
    """Lets the last year's values go on for as long as they are needed."""

    def _exactly_one(self, *names: str) -> None:
        if sum(getattr(self, name) is not None for name in names) != 1:
            raise invalid("invalid_value", f"Give exactly one of {', '.join(f'`{name}`' for name in names)}.")

    def _together(self, first: str, second: str) -> None:
        self._only_with(first, second)
        self._only_with(second, first)

    def _only_with(self, needed: str, *names: str) -> None:
        for name in names:
            if getattr(self, name) is not None and getattr(self, needed) is None:
                raise invalid("invalid_value", f"`{name}` needs `{needed}`.", name)
