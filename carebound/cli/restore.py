"""carebound restore: replaces the stored studies with a backup, and keeps the ones replaced."""

import argparse
import sys
from contextlib import nullcontext
from pathlib import Path

from carebound.runner.control import runner_stopped
from carebound.runner.supervisor import recover
from carebound.settings import settings
from carebound.store import StoreError
from carebound.store.backups import checked_copy, count_studies, put_in_place, received, take_key
from carebound.store.database import Database
from carebound.store.home import KEY_FILE, hold
from engine.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a file made by `carebound backup`, or - for standard input"
    )


def main(arguments: argparse.Namespace) -> int:
    source, home, piped = arguments.file.absolute(), settings().home, str(arguments.file) == "-"
    if not piped and not source.is_file():
        raise InputError(f"There is no file {source}. Give one made by `carebound backup`.")
    try:
        with (
            hold(home),
            received(sys.stdin.buffer, home) if piped else nullcontext(source) as backup,
            checked_copy(backup, home) as copy,
            runner_stopped(home),
        ):
            studies, key = count_studies(copy), take_key(copy)
            recover(Database(copy))
            kept = put_in_place(copy, home, key)
    except StoreError as error:
        print(f"carebound: nothing was restored. {error}", file=sys.stderr)
        return 1
    print(f"Restored {studies:,} {'study' if studies == 1 else 'studies'} to {home}")
    if key:
        print("Its sign-in key was restored too, so access tokens and owners are as they were then.")
    elif not (home / KEY_FILE).exists():
        print(f"It has no sign-in key. If people signed in by token, copy the old {KEY_FILE} here as well.")
    for path in kept:
        print(f"The {'key' if path.suffix == '.key' else 'store'} that was there is kept as {path}")
    return 0
