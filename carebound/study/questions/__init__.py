"""One module for each kind of question: which search answers it, and which plans it reports."""

from carebound.study.framing import Framing
from carebound.study.questions.best import BestPlan
from carebound.study.questions.good_enough import GoodEnoughPlans
from carebound.study.questions.search import Search
from carebound.study.questions.shortlist import ShortlistOfPlans
from carebound.study.questions.solved import SolvedPlans
from carebound.study.questions.trade_off import TradeOffPlans
from carebound.study.questions.what_if import Cases
from engine.evaluator import Execution
from models.question import Kind

SEARCHES: dict[Kind, type[Search]] = {
    "good_enough": GoodEnoughPlans,
    "trade_off": TradeOffPlans,
    "best": BestPlan,
    "shortlist": ShortlistOfPlans,
    "what_if": Cases,
}


def search_for(framing: Framing, execution: Execution | None = None) -> Search:
    """The search, ready to start. Settings that cannot work are refused here."""
    execution = execution or Execution()
    if framing.study.method.name in ("", *SolvedPlans.methods) and SolvedPlans.solver_for(framing):
        return SolvedPlans(framing, execution)
    return SEARCHES[framing.question.kind](framing, execution)


def methods_for(framing: Framing) -> dict[str, str]:
    """Names and titles of the methods that can answer this question. The first is the default."""
    exact = SolvedPlans.methods if SolvedPlans.solver_for(framing) else {}
    return exact | SEARCHES[framing.question.kind].methods
