"""The plan that leads a search which ended before its plans could be checked."""

from carebound import words
from carebound.study.answer import Leader
from carebound.study.questions.search import Search
from engine.results import Best


def leader_of(search: Search) -> Leader | None:
    framing, evaluator = search.framing, search.evaluator
    favourite = evaluator.space.encode(search.latest.plan) if isinstance(search.latest, Best) else None
    if (found := evaluator.history.leader(favourite)) is None:
        return None
    row = search.rows_of(found.plan[None])[0]
    means = dict(zip(framing.scored, framing.translation.outputs(found.means).tolist(), strict=True))
    figures = [f"{words.in_sentence(it.label)} {words.amount(mean, it.unit)}" for it, mean in means.items()]
    return Leader(
        decisions=framing.setting.plan(row),
        means={output.name: mean for output, mean in means.items()},
        meets_limits=found.feasible,
        sentences=[
            f"The leader so far, unchecked: {framing.setting.describe(row)}.",
            f"In {words.counted(found.runs, 'run')} of the search it gave {words.listing(figures)}"
            + ", which misses a limit" * (not found.feasible)
            + ". Such figures flatter a plan, so do not act on them.",
        ],
    )
