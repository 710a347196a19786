"""A fit in sentences, for the command and the dashboard alike."""

from carebound import words
from carebound.fitting.categories import Withheld
from carebound.fitting.fit import Fit
from carebound.fitting.pictures import duration
from engine.wording import counted


def what_was_learnt(fit: Fit) -> list[str]:
    """The main figures."""
    learnt, figures, lines = fit.learnt, fit.figures, []
    if (rate := figures["arrivals_a_day"]) is not None:
        patterns = {
            "hour": learnt.arrivals.hours,
            "weekday": learnt.arrivals.weekdays,
            "month": learnt.arrivals.months,
        }
        varying = words.listing([name for name, pattern in patterns.items() if pattern])
        lines.append(
            f"{words.number(rate)} patients arrive a day{f', varying by {varying}' * bool(varying)}."
        )
    if learnt.busy_spells:
        lines.append(
            f"Busy and quiet spells move that by about {learnt.busy_spells:.0f}%, and last about "
            f"{learnt.spell_days:.0f} days."
        )
    if learnt.stay and not learnt.gaps:
        lines.append(f"From start to end takes {duration(learnt.stay.hours)} on average.")
    if "mean_journey_hours" in figures:
        lines.append(f"A patient's steps add up to {duration(figures['mean_journey_hours'])}.")
    if learnt.waiting:
        lines.append(f"Still there when the records end: {sum(band.patients for band in learnt.waiting):,}.")
    shares = {"No-shows": learnt.no_shows, "Admitted": learnt.admitted, "Women": learnt.women}
    return lines + [f"{name}: {words.percent(share)}." for name, share in shares.items() if share is not None]


def what_was_withheld(it: Withheld) -> str:
    """Names the column and counts its labels, and quotes none."""
    count = it.numbered + it.pooled
    which = "its" if count == it.labels else f"{count:,} of its"
    done = [
        f"{number:,} {what}" for number, what in ((it.numbered, "numbered"), (it.pooled, "pooled")) if number
    ]
    return (
        f"The column “{it.column}” may name patients, so {which} {counted(it.labels, 'label')} "
        f"{'was' if count == 1 else 'were'} not kept ({words.listing(done)})."
    )


def what_was_set_aside(fit: Fit) -> list[str]:
    """Rows go by their lines in the file, and are never quoted."""
    lines = [f"Of {counted(fit.rows, 'row')}, {fit.used:,} were used."]
    for reason, count in fit.set_aside.items():
        where = ", ".join(map(str, fit.lines[reason])) + " and others" * (count > len(fit.lines[reason]))
        lines.append(f"Set aside {count:,}: {reason}. See line{'s' * (count > 1)} {where}.")
    return lines
