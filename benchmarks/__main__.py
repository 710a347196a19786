"""python -m benchmarks [--quick] [NAME ...]: runs each module here that defines `run(quick)`."""

import argparse
import importlib
from pathlib import Path


def main() -> None:
    modules = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    names = [path.stem for path in modules if "\ndef run(quick" in path.read_text(encoding="utf-8")]
    parser = argparse.ArgumentParser(prog="./run bench", description="Measure Carebound.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(names)}; default all")
    parser.add_argument("--quick", action="store_true", help="fewer seeds and cases")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(names):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}. Choose from {', '.join(names)}.")
    for name in arguments.names or names:
        print(f"\n## {name}", flush=True)
        importlib.import_module(f"benchmarks.{name}").run(quick=arguments.quick)


if __name__ == "__main__":
    main()
