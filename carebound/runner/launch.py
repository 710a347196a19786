"""Starts the runner's Python processes, and names the files that they share."""

import logging
import os
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TextIO

from filelock import BaseFileLock, FileLock

from carebound.settings import Settings

LOG_NAME = "runner.log"
PROCESS_NAME = "runner.pid"
#: Names the scenario whose form is open, so that the spare process can load it before the click.
EXPECTED_NAME = "runner.next"

_LOG_BYTES = 5_000_000
#: The pool already uses every core, so threads within a library would only compete with it.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def runner_lock(home: Path) -> BaseFileLock:
    """Held by the supervisor while it lives. The system frees it however the supervisor ends."""
    return FileLock(home / "runner.lock")


def launch(module: str, given: Settings, *arguments: str, **options: Any) -> subprocess.Popen[bytes]:
    """Run a module of this package, with its output going to the log."""
    environment = {**_ONE_THREAD, **os.environ, "CAREBOUND_HOME": str(given.home), "PYTHONSAFEPATH": "1"}
    if given.models:
        environment["CAREBOUND_MODELS"] = str(given.models)
    # An installed copy is on the path already, and to put its folder first would hide standard modules.
    if (root := Path(__file__).resolve().parents[2]).name not in ("site-packages", "dist-packages"):
        paths = [str(root), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
        environment["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(filter(None, paths)))
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    command = [sys.executable, "-P", "-m", f"{__package__}.{module}", *arguments]
    with ExitStack() as stack:
        output: Any = subprocess.DEVNULL
        with suppress(OSError):
            output = stack.enter_context((given.home / LOG_NAME).open("ab"))
        return subprocess.Popen(command, env=environment, stdout=output, stderr=output, **options)


def start_logging(stream: TextIO | None = None) -> None:
    logging.basicConfig(stream=stream, format="%(asctime)s %(process)d %(message)s")
    logging.getLogger("carebound").setLevel(logging.INFO)


def trim_log(home: Path) -> None:
    """Keep the log's latest part, in place, since running processes hold it open."""
    with suppress(OSError):
        if (log := home / LOG_NAME).stat().st_size > _LOG_BYTES:
            with log.open("rb") as file:
                file.seek(-_LOG_BYTES // 5, os.SEEK_END)
                latest = file.read()
            log.write_bytes(latest)
