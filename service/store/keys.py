"""API keys and their owners. Only a key's hash is stored: it has 256 random bits, so a quick hash is enough."""

import hashlib
import re
import secrets
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from service.problems import OperationError
from service.store.database import Database, sync_engine
from service.store.tables import FIRST_OWNER, keys, owners

_OWNER = re.compile(r"\w[\w .@-]{0,99}")
_KEY = re.compile(r"suikei_([0-9a-f]{8})_[\w-]+")
_HOLDER = sa.select(keys.c.owner).where(keys.c.sha256 == sa.bindparam("sha256"), keys.c.revoked_at.is_(None))
_LOOK_UP = sa.select(sa.exists(keys.select()).correlate(None), _HOLDER.scalar_subquery())


def digest(key: str) -> str:
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()


async def owner_of(database: Database, sha256: str) -> tuple[bool, int | None]:
    """Whether a key has ever been created, and the owner of this one unless it is unknown or revoked."""
    ((locked, found),) = await database.all(_LOOK_UP, sha256=sha256)
    return locked, found


def create_key(address: str, name: str) -> tuple[str, bool]:
    """The key, and whether it is the first. The first owner is the one whom everything has belonged to so far."""
    if not _OWNER.fullmatch(name):
        raise OperationError("An owner's name has up to 100 letters, digits, spaces and the marks . _ @ -")
    key_id = secrets.token_hex(4)
    key = f"suikei_{key_id}_{secrets.token_urlsafe(32)}"
    with sync_engine(address).begin() as connection:
        connection.execute(sa.text("LOCK TABLE owners IN SHARE ROW EXCLUSIVE MODE"))
        naming = owners.update().where(owners.c.id == FIRST_OWNER, owners.c.name.is_(None)).values(name=name)
        first = bool(connection.execute(naming).rowcount)
        if (owner := connection.scalar(sa.select(owners.c.id).where(owners.c.name == name))) is None:
            owner = connection.scalar(sa.select(sa.func.max(owners.c.id) + 1))
            connection.execute(owners.insert().values(id=owner, name=name))
        connection.execute(keys.insert().values(id=key_id, owner=owner, sha256=digest(key)))
    return key, first


def list_keys(address: str) -> Sequence[Any]:
    query = sa.select(keys.c.id, owners.c.name, keys.c.created_at, keys.c.revoked_at).join_from(keys, owners)
    with sync_engine(address).connect() as connection:
        return connection.execute(query.order_by(keys.c.created_at)).all()


def revoke_key(address: str, key_or_id: str) -> str:
    """Gives the key's id. A revoked key stays on record, so that revoking the last does not open the service."""
    key_id = found[1] if (found := _KEY.fullmatch(key_or_id)) else key_or_id
    change = (
        keys.update().where(keys.c.id == key_id).values(revoked_at=sa.func.coalesce(keys.c.revoked_at, sa.func.now()))
    )
    with sync_engine(address).begin() as connection:
        if not connection.execute(change).rowcount:
            raise OperationError("There is no such key. `suikei keys list` shows their ids.")
    return key_id
