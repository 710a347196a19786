"""carebound unlink: lets the next account with an owner's name take over that owner's studies."""

import argparse
import sys

from carebound.settings import settings
from carebound.store import StoreError
from carebound.store.database import FILE_NAME, Database
from carebound.store.home import hold
from carebound.store.people import unlink
from carebound.words import counted
from engine.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The owners to unlink."""
    parser.add_argument("names", nargs="*", metavar="NAME", help="an owner, such as an email address")
    parser.add_argument("--all", action="store_true", help="everyone, as after a change of provider")


def main(arguments: argparse.Namespace) -> int:
    """Unlinks them while no dashboard runs, since one remembers who is who."""
    if bool(arguments.names) == arguments.all:
        raise InputError("Give either the owners' names, or --all.")
    home = settings().home
    try:
        with hold(home):
            count = unlink(Database(home / FILE_NAME), None if arguments.all else arguments.names)
    except StoreError as error:
        print(f"carebound: {error}", file=sys.stderr)
        return 1
    print(f"Unlinked {counted(count, 'owner')}. The next account to sign in with such a name takes it.")
    return 0
