"""Who is asking, and whether they may: keys, the rules of a service without any, and the rate of requests."""

import re
import time
from ipaddress import ip_address

from starlette.datastructures import Headers
from starlette.types import Scope

from service.api.backend import Backend
from service.problems import ProblemError
from service.store import keys
from service.store.tables import FIRST_OWNER

_TRUSTED_FOR = 1.0
_MOST_REMEMBERED = 10_000
_BURST_SECONDS = 10
_PROXIED = ("forwarded", "x-forwarded-for", "x-real-ip")


def is_loopback(host: str) -> bool:
    try:
        address = ip_address(host.strip("[]"))
    except ValueError:
        return host.lower() == "localhost"
    return bool((getattr(address, "ipv4_mapped", None) or address).is_loopback)


class Access:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._known: dict[str, tuple[float, int | None, bool, int | None]] = {}
        self._allowance: dict[int, tuple[float, float]] = {}

    async def owner(self, scope: Scope, headers: Headers) -> int:
        scheme, _, key = headers.get("authorization", "").partition(" ")
        locked, owner = await self._look_up(key.strip() if scheme.lower() == "bearer" else "")
        if not locked:
            self._require_local(scope, headers)
            owner = FIRST_OWNER
        if owner is None:
            detail = "This key is unknown or revoked." if key else "This service needs a key."
            raise ProblemError("key_needed", f"{detail} Send one as `Authorization: Bearer KEY`.")
        self._spend(owner)
        return owner

    async def _look_up(self, key: str) -> tuple[bool, int | None]:
        """An answer is reused only while the database's notices of changed keys are heard, and for a second at most."""
        sha256, now, epoch = keys.digest(key), time.monotonic(), self._backend.watcher.keys_epoch
        since, then, locked, owner = self._known.get(sha256, (0.0, None, True, None))
        if epoch is None or then != epoch or now - since > _TRUSTED_FOR:
            locked, owner = await keys.owner_of(self._backend.database, sha256)
            if len(self._known) > _MOST_REMEMBERED:
                self._known.clear()
            self._known[sha256] = (now, epoch, locked, owner)
        return locked, owner

    def _require_local(self, scope: Scope, headers: Headers) -> None:
        """A web page can send requests to loopback, also under a name of its own that it has pointed there."""
        host, origin = headers.get("host", ""), headers.get("origin")
        local = is_loopback((scope.get("client") or [""])[0]) and is_loopback(re.sub(r":\d+$", "", host))
        ours = origin is None or origin.lower() in (f"http://{host.lower()}", *self._backend.settings.cors_origins)
        if not (local and ours) or any(name in headers for name in _PROXIED):
            detail = (
                "Without a key, this service answers only programs and its own page on its own machine, at localhost. "
                "Make one with `suikei keys create OWNER`, or name a page's origin in SUIKEI_CORS_ORIGINS."
            )
            raise ProblemError("not_local", detail)

    def _spend(self, owner: int) -> None:
        """A token bucket."""
        rate, now = self._backend.settings.max_requests_per_second, time.monotonic()
        left, then = self._allowance.get(owner, (rate * _BURST_SECONDS, now))
        left = min(left + (now - then) * rate, rate * _BURST_SECONDS)
        self._allowance[owner] = (left - (left >= 1), now)
        if left < 1:
            detail = (
                f"You are over {rate} requests a second (SUIKEI_MAX_REQUESTS_PER_SECOND). Poll with `Prefer: wait`."
            )
            raise ProblemError("rate_limited", detail)
