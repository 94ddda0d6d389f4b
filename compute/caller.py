"""What the caller has accepted as meant, and which options they have. Screens and advice both depend on these.

Code that several kinds share cannot know either, so they are set around it, by `calling`.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from compute.problems import DataError, Note

_ACCEPTED: ContextVar[frozenset[str]] = ContextVar("accepted", default=frozenset())
_OPTIONS: ContextVar[frozenset[str] | None] = ContextVar("options", default=None)


@contextmanager
def calling(accepted: Iterable[str] = (), options: Iterable[str] | None = None) -> Iterator[None]:
    """`accepted` codes add to those of any outer call. `options` replace its options, and None stands for all."""
    of_codes = _ACCEPTED.set(_ACCEPTED.get() | frozenset(accepted))
    of_options = _OPTIONS.set(None if options is None else frozenset(options))
    try:
        yield
    finally:
        _ACCEPTED.reset(of_codes)
        _OPTIONS.reset(of_options)


def impossible(code: str, message: str, field: str) -> Note:
    """Refuses what no human population can be, unless the caller has accepted that code."""
    if code in _ACCEPTED.get():
        return Note(code, message)
    raise DataError(code, f'{message} If you mean it, add "{code}" to `accept`.', field)


def unlikely(code: str, message: str) -> Note:
    return Note(code, message if code in _ACCEPTED.get() else f'{message} If it is right, add "{code}" to `accept`.')


def ways_out(otherwise: str = "", **by_option: str) -> str:
    """A sentence of the ways that the caller has, each given under the option that it needs."""
    options = _OPTIONS.get()
    ways = [way for option, way in by_option.items() if options is None or option in options] or [otherwise]
    sentence = ", ".join(ways[:-1]) + ", or " * (len(ways) > 1) + ways[-1]
    return sentence and f"{sentence[0].upper()}{sentence[1:]}."
