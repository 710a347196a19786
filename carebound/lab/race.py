"""Races best-plan methods over several seeds, and follows the estimated and the true value of each answer."""

from collections.abc import Iterator

import numpy as np

from carebound import words
from carebound.jobs import Update
from carebound.lab.experiments import MOST_BUDGET, MOST_SEEDS, Race, check_range
from carebound.lab.traces import held_at
from carebound.study import Study
from carebound.study.answer import Numbers, Stored, sign
from carebound.study.framing import Framing
from engine.errors import InputError
from engine.estimates import violation
from engine.evaluator import Evaluator, Execution
from engine.functions import FUNCTIONS
from engine.methods import methods_of, search
from engine.results import Best
from engine.seeds import FIRST_HELD_OUT
from engine.space import Array
from models.question import Question

#: A scenario's true value is unknown. The mean of this many runs, which no search has seen, stands for it.
HELD_OUT = 30
_CHECKPOINTS = 25
_METHODS = methods_of("best")
#: What an evaluation costs a typical method, whatever the simulation.
_OVERHEAD_SECONDS = 2e-4


class Lane(Stored):
    """One method's values [seed, checkpoint], lower being better. Infinite where a plan breaks a limit."""

    title: str
    estimated: Numbers
    true: Numbers


class Standings(Stored):
    label: str
    #: Values times this are in the goal's own direction.
    sign: float
    #: Whether `true` is a mean of held-out runs.
    simulated: bool
    checkpoints: Numbers
    lanes: list[Lane]


class RaceRun:
    """Building one refuses whatever cannot run."""

    def __init__(self, race: Race) -> None:
        self.race = race
        check_range("Seeds", race.seeds, 1, MOST_SEEDS)
        check_range("Evaluations", race.budget, 1, MOST_BUDGET)
        if not race.methods or len(set(race.methods)) < len(race.methods):
            raise InputError("Methods: choose at least one, and each only once.")
        if race.landscape:
            self.problem, self.title = race.landscape.problem(), race.landscape.title
            label, direction, each = "Value", 1.0, 0.0
        else:
            framing = _framing(race)
            self.problem, self.title, goal = framing.problem(), framing.scenario.title, framing.goals[0]
            label, direction = words.heading(goal.label, goal.unit), sign(goal)
            each = framing.scenario.seconds_per_replication()
        simulated = race.landscape is None and self.problem.noisy
        checks = _CHECKPOINTS * HELD_OUT * simulated
        #: A rough forecast of the run's time.
        self.seconds = 3 + len(race.methods) * race.seeds * (race.budget + checks) * (
            each + _OVERHEAD_SECONDS
        )
        checkpoints = np.unique(np.ceil(np.arange(1, _CHECKPOINTS + 1) * race.budget / _CHECKPOINTS))
        self._frame = Standings(
            label=label, sign=direction, simulated=simulated, checkpoints=checkpoints, lanes=[]
        )
        self._traces: dict[str, list[Array]] = {method: [] for method in race.methods}
        for method in race.methods:
            self._search(method, 1, Execution())

    def updates(self, execution: Execution) -> Iterator[Update]:
        race = self.race
        # Seed by seed, so that a race stopped early still compares like with like.
        heats = [(seed, method) for seed in range(1, race.seeds + 1) for method in race.methods]
        for done, (seed, method) in enumerate(heats):
            message, answers = f"{_METHODS[method].title}, seed {seed} of {race.seeds}", []
            for answer in self._search(method, seed, execution):
                answers.append(answer)
                yield Update((done + 0.99 * answer.evaluations / race.budget) / len(heats), message)
            self._traces[method].append(self._trace(held_at(answers, self._frame.checkpoints), execution))
            yield Update((done + 1) / len(heats), message, lambda: self.standings().model_dump_json())

    def standings(self) -> Standings:
        lanes = [
            Lane(title=_METHODS[method].title, estimated=np.array(runs)[:, 0], true=np.array(runs)[:, 1])
            for method, runs in self._traces.items()
            if runs
        ]
        return self._frame.model_copy(update={"lanes": lanes})

    def _search(self, method: str, seed: int, execution: Execution) -> Iterator[Best]:
        takes = method in _METHODS and _METHODS[method].takes("replications") and self.problem.noisy
        options = {"replications": self.race.replications} if takes else {}
        return search("best", Evaluator(self.problem, self.race.budget, seed, execution), method, **options)

    def _trace(self, answers: list[Best], execution: Execution) -> Array:
        """The estimated and the true values of these answers, as two rows."""
        # One seed for every check, and none that a search has, so that all methods meet the same runs.
        checker = Evaluator(self.problem, len(answers) * HELD_OUT, 0, execution)
        rows = [checker.space.encode(answer.plan) for answer in answers]
        plans, places = np.unique(rows, axis=0, return_inverse=True)
        if self.race.landscape:
            true = FUNCTIONS[self.race.landscape.function].true_value(plans)
        else:
            runs = FIRST_HELD_OUT + np.arange(HELD_OUT if self.problem.noisy else 1)
            outputs = checker.replicate(plans, runs).mean(axis=1)
            true = np.where(violation(outputs, 1) > 0, np.inf, outputs[:, 0])
        return np.array([[answer.value if answer.feasible else np.inf for answer in answers], true[places]])


def _framing(race: Race) -> Framing:
    """The scenario's own question about the best plan, or else its first question's first goal and limits."""
    study = Study(scenario=race.scenario, preset=race.preset)
    model = study.model()
    offered = [study.base().asks(model), *model.questions()]
    fallback = Question(kind="best", goals=offered[0].goals[:1], limits=offered[0].limits)
    question = next((question for question in offered if question.kind == "best"), fallback)
    return Framing(study.model_copy(update={"question": question}))


def final_ranks(standings: Standings) -> Array:
    """Each lane's mean rank by its last true value, over the seeds that all lanes have run. Ties share."""
    seeds = min(len(lane.true) for lane in standings.lanes)
    last = np.array([lane.true[:seeds, -1] for lane in standings.lanes])
    return (0.5 + (last[:, None] > last).sum(axis=1) + 0.5 * (last[:, None] == last).sum(axis=1)).mean(axis=1)
