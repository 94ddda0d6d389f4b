"""Where a callback may go, and its signature by the Standard Webhooks specification."""

import base64
import hmac
import re
from collections.abc import Iterable
from dataclasses import dataclass
from urllib.parse import quote, unquote, urlsplit

_PORTS = {"http": 80, "https": 443}
_PLAIN = re.compile(r"[!-~]+")
_HOST = re.compile(r"([a-z0-9_.-]+|\[[0-9a-f:.]+\])(:[0-9]{1,5})?", re.IGNORECASE)
_READ_IN_MANY_WAYS = re.compile(r"[/\\%;\x00-\x1f\x7f]|^\.[. ]*$")
_SHORTEST_KEY = 24


@dataclass(frozen=True)
class Target:
    """A URL in a normal form. It is this that is called, and never the text that it was read from."""

    origin: str
    steps: tuple[str, ...]
    query: str

    @classmethod
    def of(cls, text: str) -> "Target":
        """Raises ValueError for whatever two servers might read differently."""
        parts = urlsplit(text)
        if not _PLAIN.fullmatch(text) or parts.scheme not in _PORTS or "#" in text:
            raise ValueError("it must start with http:// or https://, be percent-encoded, and have no fragment")
        if not (host := _HOST.fullmatch(parts.netloc)) or parts.port == 0:
            raise ValueError("it must name a host, with no user or password")
        steps: list[str] = []
        for step in (unquote(each, errors="strict") for each in parts.path.split("/")[1:]):
            if step == "..":
                del steps[-1:]
            elif step != ".":
                steps.append(step)
        if any(map(_READ_IN_MANY_WAYS.search, steps)):
            raise ValueError("a step of its path holds a slash, a backslash, % or ;, or only dots")
        port = "" if parts.port in (None, _PORTS[parts.scheme]) else f":{parts.port}"
        return cls(f"{parts.scheme}://{host[1].lower()}{port}", tuple(steps), parts.query)

    @property
    def url(self) -> str:
        path = "/".join(quote(step, safe="!$&'()*+,=:@") for step in self.steps)
        return f"{self.origin}/{path}" + f"?{self.query}" * bool(self.query)

    def is_under(self, allowed: Iterable[str]) -> bool:
        """By whole steps of the path: /hooks has /hooks/a under it, and not /hooks2."""
        for each in map(Target.of, allowed):
            start = each.steps[:-1] if each.steps[-1:] == ("",) else each.steps
            if self.origin == each.origin and self.steps[: len(start)] == start:
                return True
        return False


def key_of(secret: str) -> bytes:
    try:
        key = base64.b64decode(
            secret.removeprefix("whsec_") + "=" * (-len(secret.removeprefix("whsec_")) % 4), validate=True
        )
    except ValueError:
        key = b""
    if len(key) < _SHORTEST_KEY:
        raise ValueError(f"it must be `whsec_` and then {_SHORTEST_KEY} or more random bytes in base64")
    return key


def signed(secrets: str, message_id: str, timestamp: int, body: bytes) -> dict[str, str]:
    """The headers. With several secrets, while one replaces another, there is a signature by each."""
    content = f"{message_id}.{timestamp}.".encode() + body
    marks = (base64.b64encode(hmac.digest(key_of(each), content, "sha256")).decode() for each in secrets.split())
    signatures = " ".join(f"v1,{mark}" for mark in marks)
    return {"webhook-id": message_id, "webhook-timestamp": str(timestamp), "webhook-signature": signatures}
