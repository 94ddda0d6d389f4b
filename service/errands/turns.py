"""A few places, for which owners take turns."""

import asyncio
from collections import Counter, deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager


class Turns:
    """One owner never holds all the places, so another who comes finds one free, or is the next to get one."""

    def __init__(self, places: int) -> None:
        self._places = places
        self._held: Counter[int] = Counter()
        self._waiting: dict[int, deque[asyncio.Future[None]]] = {}

    @property
    def waiting(self) -> int:
        return sum(not turn.done() for line in self._waiting.values() for turn in line)

    @asynccontextmanager
    async def place(self, owner: int) -> AsyncIterator[None]:
        self._waiting.setdefault(owner, deque()).append(turn := asyncio.get_running_loop().create_future())
        self._hand_out()
        try:
            await turn
            yield
        finally:
            if turn.done() and not turn.cancelled():
                self._held[owner] -= 1
            self._hand_out()

    def _hand_out(self) -> None:
        """To whoever holds fewest, and among those to whoever has waited longest since their last."""
        while self._held.total() < self._places:
            allowed = [owner for owner in self._waiting if self._held[owner] < max(self._places - 1, 1)]
            if not allowed:
                return
            line = self._waiting.pop(owner := min(allowed, key=self._held.__getitem__))
            if not (turn := line.popleft()).cancelled():
                self._held[owner] += 1
                turn.set_result(None)
            if line:
                self._waiting[owner] = line
