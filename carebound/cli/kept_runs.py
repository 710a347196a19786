"""The journal of `carebound run --keep`: a file of JSON lines.

The first names the study and its model. Each of the others is a round's fingerprint and outputs.
"""

import hashlib
import json
from collections import deque
from pathlib import Path

import numpy as np

from carebound.catalogue import code_version
from carebound.study.definition import Study
from carebound.study.framing import Framing
from engine.errors import InputError
from engine.space import Array


class KeptRuns:
    """Replays the runs in a file and adds new ones. A file of another study is refused, and left as it is."""

    def __init__(self, path: Path, study: Study) -> None:
        self._path = path
        left_out = {"name": True, "method": {"budget", "earlier", "effort"}}
        named = Framing(study).pinned().model_dump_json(exclude=left_out) + code_version(study.scenario)  # type: ignore[arg-type]
        heading = json.dumps({"carebound runs": hashlib.sha256(named.encode()).hexdigest()}).encode() + b"\n"
        try:
            with path.open("ab+") as file:
                file.seek(0)
                if (first := file.readline(len(heading))) and first != heading:
                    raise self._not_its_own()
                # A run that was killed may have left half a line.
                lines = [line for line in file if line.endswith(b"\n")]
                self._rounds = deque(map(_round, lines))
                file.truncate(len(first) + sum(map(len, lines)))
                file.write(b"" if first else heading)
        except OSError as error:
            raise InputError(f"--keep: {path} cannot be used: {error.strerror}.") from None
        except InputError:
            raise
        except (ValueError, TypeError):
            raise InputError(f"--keep: {path} is damaged. Name a new file.") from None

    def replay(self, fingerprint: bytes) -> Array | None:
        """The outputs of the next round, if the file has them."""
        if not self._rounds:
            return None
        recorded, outputs = self._rounds.popleft()
        if recorded != fingerprint:
            raise self._not_its_own()
        return outputs

    def record(self, fingerprint: bytes, outputs: Array) -> None:
        """Add a round."""
        with self._path.open("ab") as file:
            file.write(json.dumps([fingerprint.hex(), outputs.ravel().tolist()]).encode() + b"\n")

    def _not_its_own(self) -> InputError:
        return InputError(
            f"--keep: {self._path} does not hold the runs of this study, with this model, seed and budget. "
            "Give the options that made it, or name a new file."
        )


def _round(line: bytes) -> tuple[bytes, Array]:
    fingerprint, outputs = json.loads(line)
    return bytes.fromhex(fingerprint), np.array(outputs, dtype=float)
