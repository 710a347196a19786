"""Models with one bad habit each, through the command line."""

import re
from pathlib import Path

import psutil
import pytest

from carebound.catalogue import add_file
from carebound.study import default_study
from carebound.study.definition import revised
from carebound.study.framing import Framing
from carebound.study.job import StudyRun
from carebound.study.trial import seconds_per_run
from engine.errors import Stopped
from engine.evaluator import Execution

CASES = Path(__file__).with_name("cases")
BEST = {"nurses": 4, "doctors": 4}


@pytest.fixture
def moody(run, tmp_path):
    def moody(habit, *words, options="surrogate = false", **sizes):
        study = tmp_path / "study.toml"
        study.write_text(f'scenario = "moody"\ninputs.habit = "{habit}"\nmethod.options = {{ {options} }}')
        return run(study, "--model", CASES / "moody.py", *words, **sizes)

    return moody


def test_nan_in_an_output_that_is_neither_goal_nor_limit_is_only_missing(moody):
    done = moody("nan_aside", budget=2400)
    assert (done.code, done.plans[0]["decisions"]) == (0, BEST)
    assert re.search(r"Children's wait was missing in \d+ of \d+ runs", done.said)
    assert done.plans[0]["outputs"]["child_wait"] > 0


def test_a_failure_names_the_plan_the_seed_and_the_line_and_shows_the_leader(moody):
    done = moody("raises", "--seed=2", budget=2400)
    assert done.code == 1 and "--keep-going" in done.err
    assert re.search(
        r"ZeroDivisionError.*Nurses = \d, Doctors = \d \(seed \d+\).*moody.py, line 77", done.err
    )
    assert "unchecked" in done.said and "unchecked" in done.plans[0]["label"]


def test_going_on_rules_out_and_counts_the_plans_that_fail(moody):
    assert "NaN for Wait on the plan Nurses = 1, Doctors = 1" in moody("nan_one_plan", budget=2400).err
    done = moody("nan_one_plan", "--keep-going", budget=2400)
    assert (done.code, done.plans[0]["decisions"]) == (0, BEST)
    assert "1 plan was ruled out because a run of it failed: Nurses = 1, Doctors = 1" in done.said


@pytest.mark.parametrize("chance", [1, 0.02])
def test_a_plan_that_fails_is_never_suggested_though_it_looks_best(write_model, run, chance):
    body = f"""
        noise = random.Random(seed).random()
        return dict(load=(noise + 9 - plan["desks"]) / (plan["desks"] < 6 or noise > {chance}))
    """
    done = run(write_model(body, "import random", noisy=True), "--keep-going", budget=2000)
    assert (done.code, done.plans[0]["decisions"]) == (0, {"desks": 5})
    assert "1 plan was ruled out" in done.said


def test_a_hung_run_has_a_time_limit(moody):
    done = moody("hangs", "--run-seconds=0.7", budget=2400)
    assert re.search(r"time limit of 0.7 seconds on the plan Nurses = 8, Doctors = 1 \(seed \d+\)", done.err)
    assert "time.sleep(10_000)" in done.err and "unchecked" in done.said


@pytest.mark.parametrize("hang", ["re.match('(a+)+b', 99 * 'a')", "subprocess.run(['sleep', '4321'])"])
def test_compiled_code_and_other_programs_are_ended_too(write_model, run, hang):
    body = f"if plan['desks'] == 6: {hang}\nreturn dict(load=9 - plan['desks'])"
    done = run(write_model(body, "import re, subprocess"), "--run-seconds=0.5", "--keep-going")
    assert (done.code, done.plans[0]["decisions"]) == (0, {"desks": 5})
    assert not [child for child in psutil.Process().children(recursive=True) if child.name() == "sleep"]


@pytest.mark.parametrize(
    ("habit", "words"), [("fixed_seed", "seems to ignore its seed"), ("unseeded", "not seeded"), ("none", "")]
)
def test_a_trial_warns_of_a_seed_that_is_not_followed(moody, habit, words):
    done = moody(habit)
    assert ("warning: The model" in done.err) == bool(words)
    assert words in done.err and words in done.said


def test_a_model_that_denies_its_chance_is_warned_of(write_model, run):
    assert "remove noisy = False" in run(write_model("return dict(load=seed)")).err


@pytest.mark.parametrize(("habit", "workers"), [("child_prints", 1), ("slow_prints", 2)])
def test_prints_stay_out_of_the_json(moody, habit, workers):
    done = moody(habit, workers=workers)
    assert done.answer["finished"] and re.search("licence checked|one day done", done.err)


def test_outputs_are_read_whatever_holds_them(moody):
    plain = moody("none").answer
    for habit in ("series", "frame", "arrays", "dataclass", "tuple"):
        assert moody(habit).answer == plain


@pytest.mark.parametrize(
    ("habit", "words"), [("misspelt", "gave no 'wait'"), ("no_return", "returned nothing")]
)
def test_wrong_names_are_caught_before_the_search(moody, habit, words):
    done = moody(habit)
    assert (done.code, done.answer) == (1, {})
    assert words in done.err and "'wait', 'cost', 'child_wait'" in done.err


def test_the_forecast_is_measured(write_model):
    write_model("time.sleep(0.2)\nreturn dict(load=seed)", "import time", noisy=True)
    framing = Framing(default_study("mine"))
    assert seconds_per_run(framing.setting, wait=None) >= 0.2
    assert framing.seconds(3000, workers=1) >= 600


def test_a_slow_study_stops_at_once_with_its_leader_and_has_told_the_time_left():
    told, updates = [], []

    def watch(evaluations):
        if job.search.evaluator.evaluations:
            raise Stopped

    study = revised(default_study(add_file(CASES / "one_second.py")), method={"budget": 2400})
    job = StudyRun(study, Execution(watch=watch, tell=lambda progress, message: told.append(message)))
    with pytest.raises(Stopped):
        updates.extend(job.updates())
    assert job.evaluations == 3 + job.try_model().runs == 6
    assert job.answer().leader.sentences[0].startswith("The leader so far, unchecked")
    assert updates[-1].message == "Stopped early" and re.search(r"about \d+ (minutes|hours) left", told[-1])


def test_a_stop_does_not_wait_for_a_long_run(write_model, tmp_path):
    flag = tmp_path / "hung"
    write_model(
        f"if plan['desks'] > 1: open({str(flag)!r}, 'w'); time.sleep(999)\nreturn dict(load=1)", "import time"
    )

    def watch(evaluations):
        if flag.exists():
            raise Stopped

    with pytest.raises(Stopped):
        list(StudyRun(default_study("mine"), Execution(watch=watch)).updates())


@pytest.mark.parametrize("seed", range(3))
def test_the_fewest_beds_are_found_in_200_runs(run, seed):
    done = run(CASES / "fewest_beds.py", f"--seed={seed}", budget=200)
    assert done.plans[0]["decisions"] == {"beds": 34}
