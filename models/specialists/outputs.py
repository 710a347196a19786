"""What a replication reports."""

from models.scenario import Output
from models.specialists.network import Network
from models.specialists.tables import Tables

_POSITIVE = (0, None)


def declare_outputs(inputs: Tables, network: Network) -> list[Output]:
    """The outputs, named as in `Network.score`."""
    period, worst = inputs.period, f"the worst {inputs.worst_share:g}% of {inputs.period}s"
    cost, unit = ("cost", "$") if inputs.in_money else ("penalty", "points")
    if inputs.in_money and period != "period":
        unit = f"$ a {period}"
    # Nobody reorganises a service for under 0.5% of the demand, or 2% of the cost of staffing it.
    # Travel is what patients give up, so a far smaller rise in it is told.
    hours = float(f"{network.stated.sum() / 200:.1g}")
    money = float(f"{network.cost @ network.stated.sum(axis=1) / 50:.1g}")

    def spend(name: str, label: str, help: str = "") -> Output:
        total, travel = name == "penalty", name == "travel"
        return Output(
            name, f"{label} {cost}", unit, help=help, role="cost" if total else None, range=_POSITIVE,
            exact=True, matters=money / 10 if travel else money, main=total or travel,
        )  # fmt: skip

    return [
        Output(
            "risk", "Weighted risk", "weighted hours", range=_POSITIVE, matters=hours,
            help=f"The measure of Linz (2018): each specialty's hours short in {worst} for it, times its "
            "weight, added up. It is more than the hours that are ever short together.",
        ),
        spend("penalty", "Total", "Staffing, travel and unfamiliarity together."),
        spend("staffing", "Staffing"),
        spend("travel", "Travel"),
        spend("unfamiliarity", "Unfamiliarity", "For clinics too large for patients to know their doctor."),
        Output(
            "cover", "Lowest specialty cover", "%", "higher", range=_POSITIVE, exact=True, matters=1,
            help="Hours against average demand over the whole network, in the least covered specialty. "
            "Spare hours at one site do not help another.",
        ),
        Output(
            "shortfall", f"Shortfall in an average {period}", "hours", range=_POSITIVE, matters=hours,
            main=True, help="Hours of demand with nobody to meet them, over all sites and specialties.",
        ),
        Output(
            "hours_short", f"Shortfall in a bad {period}", "hours", range=_POSITIVE, matters=hours, main=True,
            help=f"Over all sites and specialties, in {worst}, on average.",
        ),
        Output("unstaffed", "Demand left unstaffed", "%", range=(0, 100), matters=0.5, main=True),
        Output(
            "site_cover", "Lowest site cover", "%", "higher", range=_POSITIVE, exact=True, matters=1,
            help="Hours against average demand, for the least covered specialty at any one site.",
        ),
    ]  # fmt: skip
