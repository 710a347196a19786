"""`carebound new`: a study file to start from."""

import argparse
import sys
from pathlib import Path

from carebound.catalogue import add_file
from carebound.study.definition import default_study
from carebound.study.template import commented


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="NAME", help="a scenario's name, or a model.py")
    parser.add_argument("--preset", default="", help="start from this preset")


def main(arguments: argparse.Namespace) -> int:
    path = Path(arguments.scenario)
    text = commented(
        default_study(add_file(path) if path.suffix == ".py" else arguments.scenario, arguments.preset)
    )
    # A study file is UTF-8 whatever the console's code page.
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())
    return 0
