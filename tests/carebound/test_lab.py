import math

import numpy as np
import pytest

from carebound import InputError, minimize
from carebound.jobs import start
from carebound.lab import figures
from carebound.lab.experiments import Landscape, Race, Replay
from carebound.lab.job import prepare
from carebound.lab.race import Lane, Standings, final_ranks
from carebound.lab.replay import Film, Truth
from engine.boxes import Boxes
from engine.evaluator import Execution

SPHERE = Landscape(function="sphere", noise=1)


def result(experiment):
    updates = list(start("lab", experiment.model_dump(mode="json"), Execution()))
    progress = [update.progress for update in updates]
    assert progress == sorted(progress)
    assert progress[-1] <= 1
    return updates[-1].result()


def test_a_race_ends_at_the_answers_that_minimize_gives():
    race = Race(landscape=SPHERE, methods=("auto", "pso"), replications=2, budget=200, seeds=2)
    standings = Standings.model_validate_json(result(race))
    best, lane = minimize(SPHERE.problem(), "pso", 200, seed=2, replications=2), standings.lanes[1]
    assert lane.estimated[1, -1] == best.value
    assert lane.true[1, -1] == pytest.approx(best.plan["x1"] ** 2 + best.plan["x2"] ** 2)
    drawn = [trace for trace in figures.race_figure(standings).data if trace.name == "Particle swarm"]
    assert drawn[-1].y[-1] == pytest.approx(lane.true[:, -1].mean())


def test_a_race_on_a_scenario_reports_the_goal_in_its_own_direction():
    race = Race(scenario="hcv", methods=("random",), budget=40, seeds=1)
    standings = Standings.model_validate_json(result(race))
    [gained] = standings.lanes[0].true * standings.sign
    assert "QALY" in standings.label
    assert 0 < gained[0] <= gained[-1]


def test_ranks_share_ties_and_put_broken_limits_last():
    finals = {"a": [1, 5], "b": [1, math.inf], "c": [2, 3, 0]}
    lanes = [Lane(title=name, estimated=np.c_[it], true=np.c_[it]) for name, it in finals.items()]
    standings = Standings(label="", sign=1, simulated=True, checkpoints=[10], lanes=lanes)
    assert final_ranks(standings).tolist() == [1.75, 2.25, 2]
    assert figures.race_table(standings).rows[-1][:5] == ["b", "2.2", "Breaks a limit", "1", "Breaks a limit"]


def test_the_truth_about_the_sphere_is_a_disc():
    truth = Truth(SPHERE, 0.1)
    quadrant = Boxes(np.zeros((1, 2)), np.full((1, 2), 10.0), np.array([0.25]), np.zeros(1))
    assert truth.threshold == pytest.approx(40 / math.pi, rel=1e-3)
    assert truth.share_in(quadrant, truth.better) == pytest.approx(0.025, abs=1e-4)
    assert truth.share_in(quadrant, truth.worse) == pytest.approx(0.225, abs=1e-4)


@pytest.mark.parametrize("integers", [0, 1, 2])
def test_a_replay_keeps_whole_partitions_and_draws_them(integers):
    replay = Replay(landscape=Landscape(function="sphere", integers=integers), budget=2_000)
    film = Film.model_validate_json(result(replay))
    last = film.frames[-1]
    assert all(
        it.maintained.share + it.undecided.share + it.pruned.share == pytest.approx(1) for it in film.frames
    )
    assert last.maintained.share > 0.04
    assert max(last.wrongly_maintained, last.wrongly_pruned) < 0.025
    assert figures.replay_figure(replay.landscape, film.threshold, last).layout.shapes


@pytest.mark.parametrize(
    ("experiment", "message"),
    [
        (Race(landscape=SPHERE, methods=()), "Methods: choose at least one"),
        (Race(landscape=SPHERE, methods=("mod-pbnb",), budget=50), "too small for mod-pbnb"),
        (Race(landscape=SPHERE, seeds=0), "Seeds: 0 is out of range"),
        (Race(landscape=Landscape(integers=3)), "Whole-number axes: 3"),
        (Race(scenario="nothing"), "no scenario called"),
        (Replay(landscape=Landscape(dimension=3)), "a replay draws two"),
        (Replay(delta=2), "delta"),
    ],
)
def test_an_impossible_experiment_is_refused_before_it_runs(experiment, message):
    with pytest.raises(InputError, match=message):
        prepare(experiment)
