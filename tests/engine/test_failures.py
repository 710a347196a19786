"""What the Python functions do with the things that real models return, and with their failures."""

import collections
import dataclasses
import random
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carebound import Integer, Problem, SimulationError, minimize, mopbnb
from engine.evaluator import Evaluator
from engine.outputs import OutputReader, Unreadable
from engine.parallel.pool import Pool
from engine.parallel.processes import WorkClock

NURSES = [Integer("nurses", 1, 10)]
QUICK = {"budget": 500, "seed": 1, "surrogate": False}
RunTuple = collections.namedtuple("RunTuple", ["overspend", "wait"])
Run = dataclasses.make_dataclass("Run", ["overspend", "wait"])


def figures(plan, seed):
    wait = 60 / plan["nurses"] * random.Random(seed).uniform(0.9, 1.1)
    return {"overspend": 100 * plan["nurses"] - 600, "wait": wait}


@pytest.mark.parametrize(
    "form",
    [
        pd.Series,
        lambda row: pd.DataFrame([row]),
        lambda row: pd.Series(row).to_frame(),
        lambda row: pd.Series(row).rename(str.upper),
        lambda row: RunTuple(**row),
        lambda row: Run(**row),
    ],
)
def test_outputs_are_read_by_name(form):
    problem = Problem(
        NURSES, ["wait"], lambda plan, seed: form(figures(plan, seed)), constraints=["overspend"]
    )
    assert minimize(problem, **QUICK).plan == {"nurses": 6}


def test_a_series_with_other_labels_is_read_by_position_with_a_note():
    best = minimize(
        Problem(NURSES, ["y"], lambda plan, seed: pd.Series(figures(plan, seed))[["wait"]]), **QUICK
    )
    assert best.plan == {"nurses": 10} and "read by position: wait as y" in best.notes[-1]


def test_a_label_in_another_output_s_place_is_refused():
    with pytest.raises(Unreadable, match="gave no 'wait'"):
        OutputReader(["wait", "cost"]).one(pd.Series({"cost": 1, "delay": 2}))


def test_a_vectorised_frame_is_read_by_name():
    assert OutputReader(["a", "b"]).many(pd.DataFrame({"b": [1, 2], "a": [3, 4]}), 2).tolist() == [
        [3, 1],
        [4, 2],
    ]


@pytest.mark.parametrize("fixed", [42, None])
def test_an_ignored_seed_is_noted(fixed):
    best = minimize(Problem(NURSES, ["wait"], lambda plan, seed: figures(plan, fixed or seed)), **QUICK)
    assert any("changed with the seed" in note for note in best.notes) == bool(fixed)


def flaky(plan, seed):
    """The two best plans fail: one always, and one now and then."""
    fails = plan["nurses"] == 10 or (plan["nurses"] == 9 and random.Random(seed).random() < 0.2)
    return {name: value / (not fails) for name, value in figures(plan, seed).items()}


def test_python_raises_by_default_with_the_line_and_the_leader():
    with pytest.raises(
        SimulationError, match=r"nurses = (9|10) \(seed \d+\).*test_failures.py, line"
    ) as caught:
        minimize(Problem(NURSES, ["wait"], flaky, start={"nurses": 2}), **QUICK)
    assert caught.value.partial.plan["nurses"] < 10


def test_going_on_rules_out_and_counts_the_failing_plans():
    best = minimize(Problem(NURSES, ["wait"], flaky), on_failure="rule_out", **QUICK)
    assert best.plan == {"nurses": 8} and best.notes[-1].startswith("2 plans were ruled out")
    front = mopbnb(Problem(NURSES, ["wait", "overspend"], flaky), on_failure="rule_out", **QUICK)
    assert sorted(front.plans[:, 0]) == list(range(1, 9))


def test_going_on_still_raises_when_every_plan_fails():
    with pytest.raises(SimulationError, match="No plan could be simulated"):
        minimize(Problem(NURSES, ["wait"], lambda plan, seed: 1 / 0), on_failure="rule_out", **QUICK)


@given(
    st.lists(st.integers(7, 10), min_size=1, max_size=60),
    st.integers(1, 9),
    st.sampled_from(["skip", "rule_out"]),
)
def test_what_failures_do_never_depends_on_how_a_batch_is_cut(nurses, rows, on_failure):
    outputs = []
    for size in (rows, 100):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Pool, "next_round", lambda pool, size=size: size)
            evaluator = Evaluator(Problem(NURSES, ["wait"], flaky), 100, 1, on_failure=on_failure)
            outputs.append(evaluator.evaluate(np.array(nurses)[:, None]))
    assert np.array_equal(*outputs, equal_nan=True)


def test_a_python_function_may_have_a_time_limit():
    problem = Problem(NURSES, ["wait"], lambda plan, seed: time.sleep(999 * (plan["nurses"] == 10)) or 1)
    with pytest.raises(SimulationError, match=r"time limit of 0\.5 seconds on the plan nurses = 10"):
        minimize(problem, run_seconds=0.5, **QUICK)


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux says how long a process has queued")
def test_waiting_for_a_busy_processor_is_not_counted():
    busy = [subprocess.Popen([sys.executable, "-S", "-c", "while True: pass"]) for _ in range(2)]
    try:
        for process in busy:
            psutil.Process(process.pid).cpu_affinity(psutil.Process().cpu_affinity()[:1])
        psutil.Process(busy[0].pid).nice(19)
        clock = WorkClock(busy[0].pid)
        time.sleep(1)
        psutil.Process(busy[1].pid).kill()
        deadline = time.monotonic() + 30
        while clock.seconds() >= 0 and clock.starved < 0.5 and time.monotonic() < deadline:
            time.sleep(0.05)
        assert clock.starved >= 0.5
    finally:
        for process in busy:
            process.kill()
            process.wait()
