"""carebound backup: copies the stored studies to one file, even while the dashboard runs."""

import argparse
import sys
from pathlib import Path

from carebound.settings import settings
from carebound.store import StoreError
from carebound.store.backups import back_up, stamped


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a new file, or a folder for a dated one")


def main(arguments: argparse.Namespace) -> int:
    target = arguments.file.absolute()
    if target.is_dir():
        target = stamped(target, "backup")
    try:
        studies = back_up(settings().home, target)
    except StoreError as error:
        print(f"carebound: {error}", file=sys.stderr)
        return 1
    print(f"Saved {studies:,} {'study' if studies == 1 else 'studies'} to {target}")
    return 0
