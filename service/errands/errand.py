"""An errand is a coroutine function of a module. It takes a `Desk` and plain values, and gives a `Reply`."""

import importlib
import signal
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass
from typing import Any

from service.settings import Settings
from service.store.batches import Batches
from service.store.datasets import Datasets
from service.store.runs import Runs

SHORT = 0.5
"""The seconds of a processor that an errand may take among the short ones. Past that it starts again among the long."""


@dataclass(frozen=True)
class Reply:
    """`value` is JSON for the route, and `body` goes to the caller."""

    body: Iterable[bytes] = ()
    value: Any = None


class TooLongError(Exception):
    """The errand belongs among the long ones."""


@dataclass(frozen=True)
class Desk:
    """One owner's stored things, and the `body` of their request."""

    settings: Settings
    runs: Runs
    batches: Batches
    datasets: Datasets
    body: bytes
    is_short: bool

    def expect(self, seconds: float) -> None:
        """Spares the short ones an errand that is known to be long."""
        if self.is_short and seconds > SHORT:
            raise TooLongError

    def needs(self, *modules: str) -> None:
        """Imports what few errands use. That is paid once, so it does not count."""
        left, _ = signal.setitimer(signal.ITIMER_PROF, 0)
        for name in modules:
            importlib.import_module(name)
        signal.setitimer(signal.ITIMER_PROF, left)

    def will_store(self) -> None:
        """Call before writing: an errand that has stored something must not start again."""
        signal.setitimer(signal.ITIMER_PROF, 0)


Errand = Callable[..., Awaitable[Reply]]
