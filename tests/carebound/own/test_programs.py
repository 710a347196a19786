"""Other people's models: programs, and packages."""

import math
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from carebound.catalogue import add_file
from carebound.modelling import read_figures
from carebound.study import default_study
from carebound.study.simulator import Simulator

CASES = Path(__file__).with_name("cases")
WRAPPERS = Path(__file__).resolve().parents[3] / "examples" / "wrappers"
needs_r = pytest.mark.skipif(not shutil.which("Rscript") and not os.environ.get("CI"), reason="no Rscript")


@needs_r
def test_r_gets_a_seed_that_it_takes_with_or_without_our_helpers():
    plans, seeds = np.array([[26.0], [26.0]]), np.array([2438550848, 2438550848 - 2**31], np.uint64)
    bare, helped = (
        Simulator(default_study(add_file(folder / "r_ward")).model())(plans, seeds)
        for folder in (CASES, WRAPPERS)
    )
    assert (bare == helped).all() and (bare[0] == bare[1]).all()
    assert 3 < bare[0, 1] < 25  # Erlang's formula gives 12%.


@needs_r
def test_r_s_own_error_is_shown(write_model, run):
    done = run(write_model("return read_figures(run_program('Rscript', '-e', 'stop(toupper(\"no beds\"))'))"))
    assert done.code == 1 and "Error: NO BEDS" in done.err


@pytest.mark.parametrize("how", ["capture_output=True, check=True", "capture_output=True", "check=True"])
def test_a_program_s_error_is_shown_however_it_was_run(write_model, run, folder, how):
    (folder / "vendor.sh").write_text("echo Licence expired >&2; exit 3")
    body = f"done = subprocess.run(['sh', 'vendor.sh'], {how})\nreturn dict(load=float(done.stdout))"
    assert "The program said: Licence expired" in run(write_model(body, "import subprocess")).err


def test_a_missing_program_is_named(write_model, run):
    assert "simul8-cli is not installed" in run(write_model("run_program('simul8-cli')")).err


@pytest.mark.parametrize(
    "text",
    [
        'Loading...\n{"wait": [4.5], "late": null}\n',
        'Licence ok\n"","wait","late"\n"1",4.5,NA\n',
        "wait,late\r\n4.5,NA\r\n",
        "Run complete\nwait = 4.5 \nlate: NA\n",
        '[1] "wait 4.5"\n[1] "late NA"\n',
        "wait,4.5\nlate,NaN",
    ],
)
def test_figures_are_read_from_what_programs_print(text):
    figures = read_figures(text)
    assert figures.pop("wait") == 4.5 and math.isnan(figures.pop("late")) and not figures


@pytest.mark.parametrize(
    ("file", "goal"), [("treatment_centre.py", "05_total_time(non-trauma)"), ("ciw_clinic.py", "wait")]
)
def test_a_published_model_is_wrapped_in_under_30_lines_and_gives_an_answer(run, file, goal):
    assert len((WRAPPERS / file).read_text().splitlines()) < 30
    done = run(WRAPPERS / file, budget=50)
    assert (done.code, done.plans[0]["limits"]) == (0, "met") and "warning" not in done.err
    assert done.plans[0]["outputs"][goal] < 0.7 * done.today[goal]
