"""Settings, from environment variables that start with SUIKEI_. docs/operations.md describes each."""

import os
from pathlib import Path
from typing import Annotated, Literal, Self

from platformdirs import user_data_path
from pydantic import Field, PositiveFloat, PositiveInt, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from service.webhooks import Target, key_of


def _default_data_dir() -> Path:
    # Postgres does not run as root, and its unprivileged user cannot see into root's home.
    return Path("/var/lib/suikei") if os.geteuid() == 0 else user_data_path("suikei")


class Limits(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="SUIKEI_", env_ignore_empty=True, hide_input_in_errors=True)

    max_spec_mb: PositiveInt = 64
    max_nesting: Annotated[int, Field(ge=1, le=200)] = 40
    max_cells: PositiveInt = 4_000_000
    max_horizon: PositiveInt = 300
    max_paths: PositiveInt = 50_000
    max_refits: PositiveInt = 2000
    max_variants: PositiveInt = 100
    max_combinations: PositiveInt = 250
    max_path_years: PositiveInt = 50_000_000
    max_file_mb: PositiveInt = 128
    max_file_cells: PositiveInt = 20_000_000
    max_unpacked_mb: PositiveInt = 1024
    max_buffered_mb: PositiveInt = 1024
    max_open_requests: Annotated[int, Field(ge=4)] = 8000
    max_long_requests: PositiveInt = 3
    stall_seconds: PositiveFloat = 30
    max_queued_runs: PositiveInt = 10_000
    max_batch_runs: PositiveInt = 2000
    max_batch_mb: PositiveInt = 512
    max_requests_per_second: PositiveInt = 1000
    max_result_mb: Annotated[int, Field(ge=1, le=900)] = 256
    time_limit: PositiveFloat = 600
    memory_limit_mb: Annotated[int, Field(ge=512)] = 4096


class Settings(Limits):
    database_url: SecretStr | None = None
    database_timeout: Annotated[int, Field(ge=2, le=3600)] = 4
    data_dir: Path = Field(default_factory=_default_data_dir)
    postgres_user: str = "nobody"
    postgres_bin: Path | None = None
    path_prefix: Annotated[str, Field(pattern=r"^(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*$")] = ""
    cors_origins: Annotated[list[Annotated[str, Field(pattern=r"^https?://[^/\s*]+$")]], NoDecode] = []
    retention_days: Annotated[float, Field(gt=0, le=36500)] | None = None
    webhook_urls: Annotated[list[str], NoDecode] = []
    webhook_secret: SecretStr | None = None
    webhook_timeout: Annotated[float, Field(gt=0, le=300)] = 15
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("path_prefix", mode="before")
    @classmethod
    def _without_a_last_slash(cls, prefix: object) -> object:
        return prefix.rstrip("/") if isinstance(prefix, str) else prefix

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _split(cls, origins: object) -> object:
        return (
            [each.rstrip("/").lower() for each in origins.replace(",", " ").split()]
            if isinstance(origins, str)
            else origins
        )

    @field_validator("webhook_urls", mode="before")
    @classmethod
    def _normal(cls, urls: str | list[str]) -> list[str]:
        return [Target.of(each).url for each in (urls.replace(",", " ").split() if isinstance(urls, str) else urls)]

    @field_validator("webhook_secret")
    @classmethod
    def _keys(cls, secret: SecretStr | None) -> SecretStr | None:
        for each in secret.get_secret_value().split() or [""] if secret else ():
            key_of(each)
        return secret

    @model_validator(mode="after")
    def _signed(self) -> Self:
        if self.webhook_urls and not self.webhook_secret:
            raise ValueError("SUIKEI_WEBHOOK_URLS needs SUIKEI_WEBHOOK_SECRET, to sign the calls with")
        return self
