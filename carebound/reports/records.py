"""What an answer says of the records that its model was fitted to."""

from carebound.study.answer import Answer
from engine.wording import counted


def against_records(answer: Answer) -> list[str]:
    """The back-test's verdict, and how the plan stands up to error in the fitted inputs."""
    lines, found = [answer.backtest] * bool(answer.backtest), answer.input_errors
    if found is None:
        return lines
    line = (
        f"Your records are a sample. Refitted to {found.refits} resamples of their weeks, this plan meets "
        f"its targets in {found.met}."
    )
    if found.safer:
        line += f" To meet them 9 times in 10, plan for {found.safer.description}."
    elif found.met < 0.9 * found.refits:
        line += " No plan that was tried meets them 9 times in 10."
    return [*lines, line]


def how_refitted(answer: Answer) -> list[str]:
    """The method, for those who ask how sure it is."""
    if (found := answer.input_errors) is None:
        return []
    safer = f" The safer plan met them in {found.safer.met}." if found.safer else ""
    return [
        f"Each of the {found.refits} refits has its own arrivals, average stays and routes, and was judged "
        f"on {counted(found.runs, 'simulation run')}, so chance enters too.{safer}"
    ]
