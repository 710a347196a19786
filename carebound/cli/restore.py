"""carebound restore: replaces the stored studies with a backup, and keeps the ones replaced."""

import argparse
import sys
from pathlib import Path

from carebound.runner.control import runner_stopped
from carebound.runner.supervisor import recover
from carebound.settings import settings
from carebound.store import StoreError
from carebound.store.backups import checked_copy, count_studies, put_in_place
from carebound.store.database import FILE_NAME, Database
from engine.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a file made by `carebound backup`")


def main(arguments: argparse.Namespace) -> int:
    source, home = arguments.file.absolute(), settings().home
    if not source.is_file():
        raise InputError(f"There is no file {source}. Give one made by `carebound backup`.")
    try:
        Database(home / FILE_NAME).make_folder()
        with checked_copy(source, home) as copy, runner_stopped(home):
            studies = count_studies(copy)
            recover(Database(copy))
            kept = put_in_place(copy, home)
    except StoreError as error:
        print(f"carebound: nothing was restored. {error}", file=sys.stderr)
        return 1
    print(f"Restored {studies:,} {'study' if studies == 1 else 'studies'} to {home}")
    if kept:
        print(f"The store that was there is kept as {kept}")
    return 0
