"""What an operator can set. Each field is also a `SWARMEDA_*` variable; docs/reference/configuration.md lists them."""

import contextlib
import ipaddress
import math
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import platformdirs
from pydantic import AliasChoices, Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from swarmeda.parsing.validation import faults_of

PREFIX = "SWARMEDA_"
_MIB = 2**20
_PORT = 8000
_CGROUP = Path("/sys/fs/cgroup")
# A key may hold a colon, but one that ends like this was meant to have limited access.
_ACCESS_SUFFIX = re.compile(r":(read[-_]?(only|write)?|r[ow]?|eval(uate)?|w(rite)?|view(er)?|admin|full)(:|$)", re.I)

CommaList = Annotated[list[str], NoDecode]


class SettingsError(Exception):
    """A server cannot start as configured. The message is one line and says what to do."""


def bad_store_url() -> SettingsError:
    return SettingsError(
        "the store's URL is not valid: give --redis redis://HOST:PORT/DB, or redis+sentinel://HOST:PORT,HOST:PORT/NAME/DB"
    )


def usable_cores() -> int:
    """Those that this process may use. A container's limit is a quota of CPU time, and not a set of cores."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):  # cgroup versions 2 and 1
        with contextlib.suppress(OSError, ValueError):  # with no limit, the quota is "max" or -1
            quota, period = map(int, " ".join((_CGROUP / name).read_text() for name in names).split())
            if quota > 0:
                return min(cores, math.ceil(quota / period))
    return cores


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def is_service_link(port: str) -> bool:
    """Kubernetes and Docker's links set NAME_PORT=tcp://… for every service called NAME."""
    return port.startswith(("tcp://", "udp://", "sctp://"))


def is_path_prefix(text: str) -> bool:
    return re.fullmatch(r"(/[\w.~%:@-]+)*/?", text, re.ASCII) is not None


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, populate_by_name=True, hide_input_in_errors=True
    )

    redis_url: str | None = Field(
        None, repr=False, validation_alias=AliasChoices(f"{PREFIX}REDIS_URL", f"{PREFIX}REDIS")
    )
    replicas: int = Field(0, ge=0)
    host: str = "127.0.0.1"
    port: int = Field(_PORT, ge=0, le=65_535)
    path_prefix: str = ""
    data: Path = Field(default_factory=lambda: platformdirs.user_data_path("swarmeda"))
    workers: int = Field(default_factory=usable_cores, ge=0)
    pool_processes: int | None = Field(None, ge=1)  # for model fits, in each API process. None: from the cores
    demo: bool = False
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    api_keys: SecretStr = SecretStr("")
    allow_keyless: bool = False
    allowed_hosts: CommaList = []
    outbound: bool = True
    callback_allow: CommaList = []

    callback_jobs: int = Field(32, ge=1)
    recovery_seconds: float = Field(3, ge=1, allow_inf_nan=False)
    retention_seconds: float | None = Field(None, gt=0, allow_inf_nan=False)
    archive: Path | None = None
    archive_days: float = Field(30, ge=0, allow_inf_nan=False)
    shutdown_seconds: float = Field(5, ge=0, allow_inf_nan=False)

    max_body_bytes: int = Field(16 * _MIB, ge=1)
    max_nesting: int = Field(32, ge=1)
    max_dimensions: int = Field(10_000, ge=1)
    max_array_size: int = Field(4_000_000, ge=1)
    max_trials: int = Field(10_000, ge=1)
    max_experiment_jobs: int = Field(5_000, ge=1)
    max_open_jobs: int = Field(20_000, ge=1)
    max_streams: int = Field(2_000, ge=1)
    max_requests_per_second: int = Field(5_000, ge=1)
    max_job_bytes: int = Field(8192 * _MIB, ge=1)  # holds the default budget of 1,000 dimensions
    max_store_bytes: int | None = Field(None, ge=1)

    @field_validator("allowed_hosts", "callback_allow", mode="before")
    @classmethod
    def _split(cls, given: Any) -> Any:
        return given.lower().replace(",", " ").split() if isinstance(given, str) else given

    @field_validator("log_level", mode="before")
    @classmethod
    def _lower(cls, given: str) -> str:
        return given.lower()

    @field_validator("redis_url")
    @classmethod
    def _check_scheme(cls, url: str | None) -> str | None:
        if url and not re.match(r"(rediss?(\+sentinel)?|unix)://", url):
            raise ValueError("must begin with redis://, rediss://, unix://, redis+sentinel:// or rediss+sentinel://")
        return url or None

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_service_link(cls, given: Any) -> Any:
        return _PORT if is_service_link(str(given)) else given

    @field_validator("path_prefix")
    @classmethod
    def _check_prefix(cls, given: str) -> str:
        if not is_path_prefix(given):
            raise ValueError("must be a path, such as /opt")
        return given.rstrip("/")

    @field_validator("callback_allow")
    @classmethod
    def _check_networks(cls, entries: list[str]) -> list[str]:
        for entry in entries:
            if not re.fullmatch(r"[\w.-]+", entry):
                try:
                    ipaddress.ip_network(entry, strict=False)
                except ValueError:
                    raise ValueError(
                        f"{entry!r} is not a host name, an address or a network such as 10.0.0.0/8"
                    ) from None
        return entries

    @field_validator("api_keys")
    @classmethod
    def _check_keys(cls, keys: SecretStr) -> SecretStr:
        _parse_keys(keys.get_secret_value())
        return keys

    @model_validator(mode="after")
    def _place_archive(self) -> Self:
        """Only the embedded store has a default: with another, processes on other machines may need the folder."""
        if folder := self.archive or (None if self.redis_url else self.data / "archive"):
            self.archive = folder.expanduser().absolute()
        return self

    @property
    def owners(self) -> dict[str, str]:
        """The owner of each API key."""
        return _parse_keys(self.api_keys.get_secret_value())

    @property
    def personal(self) -> bool:
        """Whether only this machine's users can post jobs, so that callbacks may reach whatever they can."""
        return not self.owners and is_loopback(self.host)

    def as_environment(self) -> dict[str, str]:
        """The variables that give a child process these settings."""
        values = self.model_dump(exclude_none=True) | {"api_keys": self.api_keys.get_secret_value()}
        return {
            PREFIX + name.upper(): ",".join(value) if isinstance(value, list) else str(value)
            for name, value in values.items()
        }


def _parse_keys(text: str) -> dict[str, str]:
    owners: dict[str, str] = {}
    for number, entry in enumerate(text.strip().removesuffix(",").split(",") if text else (), 1):
        owner, _, key = (part.strip() for part in entry.partition(":"))
        if not re.fullmatch(r"[\w.@-]+", owner) or not re.fullmatch(r"[!-~]+", key):
            raise ValueError(f"entry {number} must be owner:key, with an ASCII key and no spaces")
        if _ACCESS_SUFFIX.search(key):
            raise ValueError(
                f"entry {number} ends in an access level, but these keys always have full access: "
                "write owner:key, and make a limited key with POST /v1/keys"
            )
        if owners.setdefault(key, owner) != owner:
            raise ValueError(f"entry {number} has the key of another owner: give each their own")
    return owners


def load_settings(**flags: Any) -> Settings:
    """The flags that were given, then the environment, then the defaults."""
    try:
        return Settings(**{name: flag for name, flag in flags.items() if flag is not None})
    except ValidationError as error:
        path, text = faults_of(error)[0]
        raise SettingsError(f"{PREFIX}{str(path[0]).upper().removeprefix(PREFIX)}: {text}") from None
