"""Settings, from environment variables that start with SUIKEI_."""

import os
from pathlib import Path

from platformdirs import user_data_path
from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict


def _default_data_dir() -> Path:
    # Postgres does not run as root, and its unprivileged user cannot see into root's home.
    return Path("/var/lib/suikei") if os.geteuid() == 0 else user_data_path("suikei")


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SUIKEI_", env_ignore_empty=True)

    database_url: SecretStr | None = None
    data_dir: Path = Field(default_factory=_default_data_dir)
    postgres_user: str = "nobody"
    time_limit: float = Field(default=600, gt=0)
