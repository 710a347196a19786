"""The `carebound` command. Each subcommand is a module here, imported only when it is asked for."""

import argparse
import importlib
import io
import os
import sys

from carebound import __version__
from engine.errors import InputError, SimulationError

COMMANDS = {
    "serve": "open the dashboard (the default)",
    "new": "print a study file to start from",
    "fit": "fit a scenario to an extract of your records, and back-test it",
    "run": "run a scenario's default study, a study's TOML file, or your own model",
    "shortlist": "shortlist designs from files of replications",
    "check": "show how a table of yours is read",
    "backup": "copy the stored studies to a file",
    "restore": "bring the stored studies back from a backup",
    "unlink": "free an owner's name for a new sign-in account",
}


def main(argv: list[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    if not argv or (argv[0].startswith("-") and argv[0] not in ("-h", "--help", "--version")):
        argv = ["serve", *argv]
    parser = argparse.ArgumentParser(
        prog="carebound",
        description="Sets of good plans for scarce hospital resources.",
        epilog="`carebound --port N` opens the dashboard on that port. Every command takes --help.",
    )
    parser.add_argument("--version", action="version", version=f"carebound {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if name == argv[0]:
            module = importlib.import_module(f"{__name__}.{name}")
            module.add_arguments(command)
    arguments = parser.parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A Windows console may lack our dashes and signs.
    try:
        return module.main(arguments)
    except (InputError, SimulationError) as error:
        print(f"carebound: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # The reader, such as `head`, has seen enough. Python must not flush to it again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
