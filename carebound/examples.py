"""A finished study of each shipped scenario, to open at once.

Examples are made by the code that is installed, and filed under its fingerprint, so they cannot go stale.
"""

import hashlib
import json
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from carebound import compiling
from carebound.settings import settings
from engine.parallel.processes import exit_with
from models.inputs import DATA
from models.registry import shipped, shipped_names

if TYPE_CHECKING:
    from carebound.store import User

_CARD_INCHES, _CARD_DOTS = (3.6, 1.1), 160
_COMPILING_SECONDS = 600


def picture(scenario: str) -> bytes | None:
    """The example's answer as a small PNG, once it has been made."""
    with suppress(OSError):
        return _file(scenario, "png").read_bytes()
    return None


def stored(scenario: str, user: "User") -> str | None:
    """The id of this user's copy of the example, which is added to the store on first use."""
    from carebound.store import Store

    try:
        example = json.loads(_file(scenario, "json").read_bytes())
    except (OSError, ValueError):
        return None
    store, name = Store(), example["study"]["name"]
    for record in store.records(kind="study", search=name, owner=user.name):
        if store.result(record.id) == example["answer"]:
            return record.id
    return store.keep("study", example["study"], example["answer"], user, name=name, scenario=scenario)


def make(scenario: str, workers: int = 1) -> None:
    from carebound.figures import gallery, still
    from carebound.study.definition import default_study, revised
    from carebound.study.framing import Framing
    from carebound.study.job import answer_study

    study = Framing(revised(default_study(scenario), name=f"{shipped(scenario).title}: an example")).pinned()
    answer = answer_study(study, workers)
    drawn = gallery.main_picture(answer)
    assert drawn is not None
    example = {"study": study.model_dump(mode="json"), "answer": answer.model_dump_json()}
    # The picture is written last, since it is what tells a card that its example is ready.
    contents = {
        "json": json.dumps(example).encode(),
        "png": still.png(drawn.figure, *_CARD_INCHES, _CARD_DOTS, bare=True),
    }
    for ending, content in contents.items():
        file = _file(scenario, ending)
        file.parent.mkdir(parents=True, exist_ok=True)
        for stale in file.parent.glob(f"{scenario}.*.{ending}"):
            stale.unlink(missing_ok=True)
        (partial := file.with_suffix(".part")).write_bytes(content)
        partial.replace(file)


def make_missing(workers: int = 1) -> Iterator[str]:
    """Yields each scenario's title when its example is ready."""
    for name in _missing():
        make(name, workers)
        yield shipped(name).title


def making_in_background() -> AbstractContextManager[None]:
    return compiling.in_background(__name__) if settings().examples and _missing() else nullcontext()


def _missing() -> list[str]:
    return [name for name in shipped_names() if not _file(name, "png").exists()]


def _file(scenario: str, ending: str) -> Path:
    return compiling.cache_folder() / "examples" / f"{scenario}.{_fingerprint()}.{ending}"


@cache
def _fingerprint() -> str:
    root, digest = DATA.parent, hashlib.blake2b(digest_size=6)
    own = Path(__file__).parent
    for folder in (root / "engine", root / "models", DATA, own / "study", own / "figures"):
        for path in sorted(folder.rglob("*")):
            if path.suffix in (".py", ".csv", ".toml"):
                digest.update(path.read_bytes())
    return digest.hexdigest()


if __name__ == "__main__":
    exit_with(int(sys.argv[1]))
    deadline = time.monotonic() + _COMPILING_SECONDS
    while not compiling.is_compiled() and time.monotonic() < deadline:
        time.sleep(2)
    with suppress(OSError):  # With nowhere to keep them, a card runs its default study instead.
        list(make_missing())
