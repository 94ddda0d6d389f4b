"""What owners share within one API. None can use up what the others need."""

from collections import Counter
from contextlib import AbstractContextManager
from typing import Self

from service.problems import ProblemError
from service.settings import Limits

SMALL = 2 << 20
"""A body up to this size is outside the budgets of bytes, so that large ones never hold up a small one."""


class Budget:
    """An owner may hold as much as they leave free: half if they are alone, and a third each if there are two.

    One who holds nothing may take anything, or the largest body that is allowed might never fit.
    """

    def __init__(self, total: int, refusal: str) -> None:
        self._total, self.refusal = total, refusal
        self.held: Counter[int] = Counter()

    def allows(self, owner: int, more: int, own_part: int) -> bool:
        return self.held[owner] == own_part or self.held[owner] + more <= self._total - self.held.total() - more


class Claim(AbstractContextManager["Claim"]):
    """One request's part of a budget, which is given back at the end of a `with`."""

    def __init__(self, budget: Budget, owner: int) -> None:
        self._budget, self._owner, self._size = budget, owner, 0

    def grows_to(self, size: int) -> bool:
        if (more := size - self._size) > 0:
            if not self._budget.allows(self._owner, more, self._size):
                return False
            self._budget.held[self._owner] += more
            self._size = size
        return True

    def require(self, size: int) -> Self:
        if not self.grows_to(size):
            raise ProblemError("rate_limited", self._budget.refusal)
        return self

    def __exit__(self, *_: object) -> None:
        self._budget.held[self._owner] -= self._size
        self._size = 0


class Budgets:
    def __init__(self, limits: Limits) -> None:
        size, count = limits.max_buffered_mb << 20, limits.max_open_requests
        again = "Try again when some have ended."
        self.uploads = Budget(size, f"You are uploading too much at once (SUIKEI_MAX_BUFFERED_MB). {again}")
        self.downloads = Budget(size, f"You are downloading too much at once (SUIKEI_MAX_BUFFERED_MB). {again}")
        self.requests = Budget(count, f"You have too many requests under way (SUIKEI_MAX_OPEN_REQUESTS). {again}")
        self.waits = Budget(count // 2, "")
