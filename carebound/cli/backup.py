"""carebound backup: copies the stored studies to one file, even while the dashboard runs."""

import argparse
import sys
from pathlib import Path

from carebound.settings import settings
from carebound.store import StoreError
from carebound.store.backups import back_up, back_up_to_stream, stamped
from engine.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="a new file, a folder for a dated one, or - for standard output",
    )


def main(arguments: argparse.Namespace) -> int:
    home, target, piped = settings().home, arguments.file.absolute(), str(arguments.file) == "-"
    if piped and sys.stdout.isatty():
        raise InputError("A backup is not text. Redirect it to a file, and with docker compose exec add -T.")
    if target.is_dir():
        target = stamped(target, "backup")
    try:
        studies = back_up_to_stream(home, sys.stdout.buffer) if piped else back_up(home, target)
    except StoreError as error:
        print(f"carebound: {error}", file=sys.stderr)
        return 1
    saved = f"Saved {studies:,} {'study' if studies == 1 else 'studies'}"
    print(saved if piped else f"{saved} to {target}", file=sys.stderr if piped else sys.stdout)
    return 0
