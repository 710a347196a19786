"""Studies of the formula scenario in own_models/line.py."""

from pathlib import Path

from carebound.catalogue import add_file
from carebound.study import Study

LINE = Path(__file__).parent / "own_models" / "line.py"
AWKWARD_NAMES = ["<script>alert(1)</script>", "=1+1", "**x** ![](http://example.invalid/x.png)"]


def line_study(kind="good_enough", goals=("health",), inputs=None, budget=3000, method=None, **question):
    # These studies are about what is made of a search's result, and the surrogate's own work is slow.
    plain = (
        {"options": {"surrogate": False}} if budget >= 300 and kind not in ("shortlist", "what_if") else {}
    )
    return Study(
        name="A test",
        scenario=add_file(LINE),
        inputs=inputs or {},
        question={"kind": kind, "goals": list(goals), **question},
        method={"budget": budget, **(method or plain)},
    )
