"""What an administrator sets, read from the environment. docs/operations.md describes each variable."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_data_path

from engine.errors import InputError

#: Each worker costs memory, so a large machine is not filled unless the administrator asks.
_MOST_WORKERS_UNASKED = 4
_CLUSTER_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:]+\]):\d{1,5}")

_kept_folders: list[Path] = []


@dataclass(frozen=True)
class Settings:
    home: Path
    workers: int
    models: Path | None
    cluster: str | None
    run_minutes: float
    run_megabytes: int
    queued_runs: int
    run_nice: int
    examples: bool


def settings() -> Settings:
    return Settings(
        home=_home(),
        workers=_whole("CAREBOUND_WORKERS", min(_cores(), _MOST_WORKERS_UNASKED)),
        models=_models(),
        cluster=_cluster(),
        run_minutes=_positive("CAREBOUND_RUN_MINUTES", 120),
        run_nice=_whole("CAREBOUND_RUN_NICE", 3, least=0),
        run_megabytes=_whole("CAREBOUND_RUN_MEGABYTES", 4096),
        queued_runs=_whole("CAREBOUND_QUEUED_RUNS", 20),
        examples=_whole("CAREBOUND_EXAMPLES", 1, least=0) > 0,
    )


def working_folder() -> Path:
    """What relative paths start from, even while another thread runs an own model in that model's folder."""
    return next(iter(_kept_folders), None) or Path.cwd()


@contextmanager
def keeping_folder() -> Iterator[None]:
    _kept_folders.append(working_folder())
    try:
        yield
    finally:
        _kept_folders.pop()


def _text(variable: str) -> str:
    return os.environ.get(variable, "").strip()


def _folder(variable: str) -> Path | None:
    if not (text := _text(variable)):
        return None
    try:
        folder = (working_folder() / Path(text).expanduser()).resolve()
        is_file = folder.is_file()
    except (OSError, RuntimeError) as error:
        raise InputError(f"{variable}: {text} cannot be opened ({error}). Give another folder.") from error
    if is_file:
        raise InputError(f"{variable}: {folder} is a file. Give a folder.")
    return folder


def _home() -> Path:
    return _folder("CAREBOUND_HOME") or user_data_path("carebound", appauthor=False)


def _models() -> Path | None:
    folder = _folder("CAREBOUND_MODELS")
    if folder and not folder.is_dir():
        raise InputError(f"CAREBOUND_MODELS: there is no folder {folder}. Create it, or unset the variable.")
    return folder


def _cluster() -> str | None:
    address = _text("CAREBOUND_CLUSTER")
    if address and not _CLUSTER_ADDRESS.fullmatch(address):
        raise InputError(f"CAREBOUND_CLUSTER: {address!r} is not an address such as tcp://scheduler:8786.")
    return address or None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _number(variable: str, default: float) -> float:
    try:
        return float(_text(variable) or default)
    except ValueError:
        return math.nan


def _positive(variable: str, default: float) -> float:
    if not 0 < (number := _number(variable, default)) < math.inf:
        raise InputError(f"{variable}: {_text(variable)!r} is not a number above 0.")
    return number


def _whole(variable: str, default: int, least: int = 1) -> int:
    if not ((number := _number(variable, default)).is_integer() and number >= least):
        raise InputError(f"{variable}: {_text(variable)!r} is not a whole number of at least {least}.")
    return int(number)
