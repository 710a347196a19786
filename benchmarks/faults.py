"""Kills the server, the runner, a job or a worker at random moments, and checks that nothing is lost."""

import math
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from unittest.mock import patch

import psutil

from benchmarks.report import print_table
from carebound.jobs import start
from carebound.runner import ensure_runner, stop_runner
from carebound.runner.control import find_supervisor
from carebound.settings import settings
from carebound.store import Record, Store, User
from carebound.study import default_study
from engine.evaluator import Execution
from engine.parallel.processes import family, is_alive

MODELS = Path(__file__).resolve().parent / "fault_model"
USER = User("tester")

_PATIENCE_SECONDS = 180
_ORPHAN_SECONDS = 15
_BLAME = {"runner": 0, "job": 0, "worker": 1, "server": 2}
_Found = TypeVar("_Found")


def wait_for(look: Callable[[], _Found | None], seconds: float = _PATIENCE_SECONDS) -> _Found:
    deadline = time.monotonic() + seconds
    while not (found := look()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Nothing came of waiting {seconds:g} s.")
        time.sleep(0.05)
    return found


def supervisor() -> psutil.Process | None:
    return find_supervisor(settings().home)


def survivors(processes: list[psutil.Process]) -> list[psutil.Process]:
    """Those that are still alive after a fair wait."""
    with suppress(TimeoutError):
        wait_for(lambda: not any(map(is_alive, processes)), _ORPHAN_SECONDS)
    return [process for process in processes if is_alive(process)]


class SlowStudy:
    """A study of the slow clinic, with the answer that it gives when nothing goes wrong."""

    def __init__(self, tally: Path, budget: int, seed: int = 1, **inputs: Any) -> None:
        spec = default_study("slow_clinic").model_dump(mode="json")
        spec["inputs"] |= {"tally": str(tally), **inputs}
        spec["method"] |= {"name": "mod-pbnb", "budget": budget}
        spec["seed"] = seed
        *earlier, last = start("study", spec, Execution())
        assert last.result
        self.expected = last.result()
        self.iterations = len(earlier) + 1
        self.tally = tally
        tally.touch()
        self.id = Store().submit("study", spec, USER, name=tally.name, scenario="slow_clinic")

    def poll(self) -> Record:
        """As its page does."""
        record = Store().get(self.id)
        assert record
        if record.active:
            ensure_runner()
        return record

    def ending(self) -> Record:
        return wait_for(lambda: None if (record := self.poll()).active else record)

    def hurry(self) -> None:
        self.tally.with_suffix(".over").touch()

    def is_right(self) -> bool:
        return Store().result(self.id) == self.expected

    def replications(self) -> list[list[str]]:
        """The time, the process, and the plan and seed, of each one that has ended."""
        return [line.split() for line in self.tally.read_text().split("\n")[:-1]]

    def simulating(self, role: str) -> psutil.Process | None:
        """A live "job" or "worker" that has done one of the latest replications."""
        self.poll()
        pids = {int(pid) for _, pid, _ in self.replications()[-20:]}
        for process in family(runner) if (runner := supervisor()) else []:
            with suppress(psutil.Error):
                # The runs themselves are done by a child of the job's or the worker's process.
                if process.pid in pids and (parent := process.parent()):
                    is_job = "carebound.runner.job" in parent.cmdline()
                    if is_job == (role == "job"):
                        return parent
        return None


@dataclass
class _Kill:
    role: str
    when: float
    orphans: int
    #: Finished studies whose answer changed, and running ones whose progress or result went back.
    losses: int


class _Trial:
    def __init__(self, folder: Path, budget: int) -> None:
        self._folder, self._budget = folder, budget
        self._chance = random.Random(1)
        self._server: subprocess.Popen[bytes] | None = None
        self.studies: list[SlowStudy] = []
        self.kills: list[_Kill] = []

    def kill(self, role: str) -> None:
        self._serve()
        time.sleep(self._chance.uniform(0, 4))
        victim = wait_for(lambda: self._victim(role))
        before = [study.poll() for study in self.studies]
        # The runner is meant to outlive the server that started it.
        spared = family(runner) if role == "server" and (runner := supervisor()) else []
        dependants = [process for process in family(victim) if process not in spared]
        with suppress(psutil.NoSuchProcess):
            victim.kill()
        when, orphans = time.time(), len(survivors(dependants))
        losses = 0
        for study, old in zip(self.studies, before, strict=True):
            new = study.poll()
            went_back = new.progress < old.progress or new.revision < old.revision
            losses += went_back or (old.state == "finished" and not study.is_right())
        self.kills.append(_Kill(role, when, orphans, losses))

    def close(self) -> int:
        """Stop everything, and count the processes that stay."""
        everyone = family(runner) if (runner := supervisor()) else []
        if self._server:
            everyone += family(psutil.Process(self._server.pid)) if self._server.poll() is None else []
            self._server.terminate()
            self._server.wait()
        stop_runner()
        return len(survivors(everyone))

    def _serve(self) -> None:
        if self._server is None or self._server.poll() is not None:
            command = [sys.executable, "-m", "carebound", "--port", "0", "--no-browser"]
            self._server = subprocess.Popen(command, cwd=MODELS.parents[1], stdout=subprocess.PIPE)
            assert self._server.stdout
            if not any(b"Carebound is at" in line for line in self._server.stdout):
                raise RuntimeError("The dashboard did not start.")

    def _victim(self, role: str) -> psutil.Process | None:
        while len(active := [study for study in self.studies if study.poll().active]) < 2:
            seed = len(self.studies)
            self.studies.append(SlowStudy(self._folder / f"tally-{seed}", self._budget, seed, pause=0.04))
        if role == "server":
            return psutil.Process(self._server.pid) if self._server else None
        if role == "runner":
            return supervisor()
        if role == "job":  # Any of them, even one that is still starting or replaying.
            jobs = runner.children() if (runner := supervisor()) else []
            return self._chance.choice(jobs) if jobs else None
        return self._chance.choice(active).simulating("worker")


def _repeats(study: SlowStudy, kills: list[_Kill]) -> Counter[int]:
    """For each kill, the replications that ended before it and were done again."""
    latest: dict[str, float] = {}
    repeats: Counter[int] = Counter()
    for when, _, what in study.replications():
        between = [n for n, kill in enumerate(kills) if latest.get(what, math.inf) < kill.when < float(when)]
        if between:  # The first kill that ended the job is to blame, or failing that, a worker's.
            repeats[min(between, key=lambda n: _BLAME[kills[n].role])] += 1
        latest[what] = float(when)
    return repeats


def run(quick: bool) -> None:
    roles = list(_BLAME)
    order = roles if quick else random.Random(1).sample(["runner", "job", "worker"] * 14 + ["server"] * 8, 50)
    budget = 500 if quick else 2_000
    with tempfile.TemporaryDirectory() as folder:
        variables = {"HOME": f"{folder}/home", "MODELS": str(MODELS), "WORKERS": "4", "CLUSTER": ""}
        with patch.dict(os.environ, {f"CAREBOUND_{name}": value for name, value in variables.items()}):
            trial = _Trial(Path(folder), budget)
            try:
                for role in order:
                    trial.kill(role)
                for study in trial.studies:
                    study.hurry()
                right = sum(
                    study.ending().state == "finished" and study.is_right() for study in trial.studies
                )
            finally:
                left = trial.close()
            repeats = [_repeats(study, trial.kills) for study in trial.studies]
    rows = []
    for role in roles:
        kills = {number: kill for number, kill in enumerate(trial.kills) if kill.role == role}
        most = max(counts[number] for counts in repeats for number in kills)
        losses, orphans = sum(k.losses for k in kills.values()), sum(k.orphans for k in kills.values())
        rows.append((role, len(kills), losses, orphans, most))
    header = ("Killed", "Times", "Studies set back or changed", "Orphans", "Most replications done again")
    print_table(f"{len(order)} kills at random moments, with two studies running", header, rows)
    iteration = budget * len(trial.studies) / sum(study.iterations for study in trial.studies)
    totals = ("Studies", "Identical to an undisturbed run", "Replications an iteration", "Processes left")
    print_table("At the end", totals, [(len(trial.studies), right, f"{iteration:.0f}", left)])
    if right < len(trial.studies) or left or any(kill.losses or kill.orphans for kill in trial.kills):
        raise SystemExit("Something was lost, or left behind.")
