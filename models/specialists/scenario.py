"""The scenario's decisions, outputs and questions."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial

import numpy as np

from engine.errors import InputError
from engine.space import Array, Plan
from engine.variables import Choice, Real
from models.question import Case, Limit, Question
from models.scenario import Decision, Output, Scenario, Solved
from models.specialists import advice
from models.specialists.clusterings import settle_clustering
from models.specialists.inputs import SpecialistInputs
from models.specialists.network import Network, Staffing, build_network, pooled
from models.specialists.outputs import declare_outputs
from models.specialists.steps import Freedom, steps_down, steps_up
from models.specialists.views import plan_views
from models.views import View

#: The outputs that the solver can take as its risk.
_MEASURES = {"risk", "hours_short", "shortfall"}
#: The least cover at any site, in %, that a ready-made question allows.
_SITE_FLOOR = 90


def server_of(specialty: str, clinic: str) -> str:
    return f"{specialty!r} of {clinic!r} served at"


def hours_of(specialty: str, clinic: str) -> str:
    return f"{specialty!r} hours at {clinic!r}"


class Specialists(Scenario[SpecialistInputs]):
    name = "specialists"
    title = "Specialist staffing"
    summary = "Choose which clinics host each specialty, and with how many posts, against surges in demand."
    topic = "Staff and clinics"
    logic = (
        "Demand for each specialty at each site varies from one period to the next, and hours beyond the "
        "staff there go unmet. A plan says where each site's patients are seen and how many hours are "
        "staffed. It is costed for staff and travel, and tried on many imagined periods. The model leaves "
        "out waiting lists, surges that hit all sites at once, and the one-off cost of moving a service."
    )
    inputs_type = SpecialistInputs
    order = 60
    revision = 2

    def decisions(self) -> list[Decision]:
        network = self.network
        servers, hours = [], []
        for (specialty, clinic), options in zip(self._named(network.needed), self._options, strict=True):
            variable = Choice(server_of(specialty, clinic), [network.clinics[hub] for hub in options])
            about = "A clinic that takes others' patients must also keep its own."
            label = f"Serving clinic for {specialty} from {clinic}"
            servers.append(Decision(variable, label, group=f"{specialty}: serving clinics", help=about))
        staffable = network.most_hours > 0
        cells = {
            (row.specialty, row.clinic): f"services.{place}.staffed"
            for place, row in enumerate(self.inputs.services)
        }
        for (specialty, clinic), most in zip(
            self._named(staffable), network.most_hours[staffable], strict=True
        ):
            amount = Real(hours_of(specialty, clinic), 0, float(most))
            hours.append(
                Decision(
                    amount,
                    f"Staffing of {specialty} at {clinic}",
                    "hours",
                    f"{specialty}: hours",
                    step=network.step,
                    today_in=cells.get((specialty, clinic), ""),
                )
            )
        return servers + hours

    def outputs(self) -> list[Output]:
        return declare_outputs(self.inputs, self.network)

    def today(self) -> Plan:
        """The typed hours, or else the usual cover. Patients go to the nearest clinic with staff."""
        network = self.network
        # A clinic with no staff is the last resort, and then only for its own patients.
        detour = np.where(np.eye(len(network.clinics)), 1e9, 2e9) * (network.staffed == 0)[:, None, :]
        wanted = self._nearest(network.distance + detour)
        served_by = np.array(
            [
                settle_clustering(row[None], needed, routes, network.distance)[0]
                for row, needed, routes in zip(wanted, network.needed, network.routes, strict=True)
            ]
        )
        asked = pooled(Staffing(served_by, network.most_hours), network.stated[..., None])[..., 0]
        usual = steps_up(self.inputs.usual_cover / 100 * asked - network.step / 2, network.step)
        usual = np.minimum(np.maximum(usual, network.step * (asked > 0)), network.most_hours)
        return self._as_plan(Staffing(served_by, np.where(np.isnan(network.staffed), usual, network.staffed)))

    def baselines(self) -> dict[str, Plan]:
        """Today's hours of each specialty, gathered at its busiest clinic that has room for them."""
        network, today = self.network, self._today
        room = np.minimum(network.most_hours, today.hours.sum(axis=1, keepdims=True))
        largest = np.array([np.lexsort(keys)[-1] for keys in zip(network.stated, room, strict=True)])
        central = largest[:, None, None] == np.arange(len(network.clinics))
        wanted = self._as_plan(
            Staffing(
                self._nearest(np.where(central & np.isfinite(network.distance), -1, network.distance)),
                today.hours,
            )
        )
        served_by = self._staffings(
            self.settle(self.space.encode(wanted)[None], np.ones(self.space.dimension, bool))
        ).served_by[0]
        hours = np.minimum(
            pooled(Staffing(served_by, room), today.hours[..., None])[..., 0], network.most_hours
        )
        if (served_by == today.served_by).all():
            return {}
        return {"Gather at the largest clinic": self._as_plan(Staffing(served_by, hours))}

    def questions(self) -> list[Question]:
        network, today = self.network, self.todays_plan
        penalty = network.penalties(self._today)["penalty"]
        floors = [Limit(output="site_cover", at_least=_SITE_FLOOR), Limit(output="cover", at_least=100)]
        busiest = np.argsort(-self._today.hours[network.most_hours > 0], kind="stable")[:2] + len(
            self._options
        )
        mapped = [self.space.variables[place] for place in busiest]
        ranges = {v.name: (0.0, min(v.high, _rounded(2 * today[v.name]) or v.high)) for v in mapped}
        within = Limit(output="penalty", at_most=_rounded(1.1 * penalty, 3))
        return [
            Question(kind="trade_off", goals=["penalty", "shortfall"], limits=floors),
            Question(kind="best", goals=["hours_short"], limits=[within, *floors]),
            Question(kind="good_enough", goals=["shortfall"], limits=[within], free=[*ranges], ranges=ranges),
            Question(kind="what_if", cases=self._cases()),
        ]

    def original_question(self) -> Question:
        return Question(
            kind="trade_off", goals=["penalty", "risk"], limits=[Limit(output="cover", at_least=100)]
        )

    def cautions(self, question: Question) -> list[str]:
        if question.kind == "what_if":
            return []
        weighed, found = {*question.goals, *(limit.output for limit in question.limits)}, []
        if "site_cover" not in weighed and question.free is None:
            found.append(
                "Nothing in this question stops one site from being starved of staff. "
                f"Add a limit on the lowest site cover, such as {_SITE_FLOOR}%."
            )
        if not weighed & {"penalty", "staffing"}:
            found.append("Staff are free in this question. Add a limit on the total cost or penalty.")
        if not weighed & _MEASURES and not weighed & {"unstaffed", "cover", "site_cover"}:
            found.append("Nothing in this question asks for demand to be met. Add a limit on the shortfall.")
        return found

    def unused_inputs(self) -> dict[str, str]:
        inputs = self.inputs
        words = "It changes only how plans are stepped and worded."
        unused = dict.fromkeys(("period", "post_hours", "in_money"), words)
        unused["usual_cover"] = "It only fills in today's staffing, where the table leaves that blank."
        if inputs.distribution != "Weibull" or all(row.shape is None for row in inputs.services):
            unused["typed_fits"] = "It needs Weibull demand, and a shape and scale in the table."
        if (self._today.served_by == np.arange(len(self.network.clinics))).all():
            unused |= dict.fromkeys(
                ("trips", "travel_level"), "It counts only in plans that send patients on."
            )
        if not any(row.unfamiliarity for row in inputs.specialties):
            unused["specialties.threshold"] = "No specialty has an unfamiliarity penalty."
        return unused

    def settle(self, plans: Array, free: Array) -> Array:
        """Clinics that serve others keep their own patients. One that the search closes has no hours."""
        network, count = self.network, len(self._options)
        choosing = np.zeros(network.needed.shape, bool)
        choosing[network.needed] = free[:count]
        served_by, hours = self._staffings(plans)
        for specialty, routes in enumerate(network.routes):
            served_by[:, specialty] = settle_clustering(
                served_by[:, specialty], choosing[specialty], routes, network.distance
            )
        staffable = network.most_hours > 0
        closed = (choosing & (served_by != np.arange(len(network.clinics))))[:, staffable] & free[count:]
        hours = np.where(closed, 0, np.minimum(hours, network.most_hours)[:, staffable])
        places = network.routes[network.needed].cumsum(axis=1) - 1
        return np.hstack([places[np.arange(count), served_by[:, network.needed]], hours])

    def check_plan(self, plan: Plan) -> None:
        network = self.network
        staffable = network.most_hours > 0
        for (specialty, clinic), most in zip(
            self._named(staffable), network.capacity[staffable], strict=True
        ):
            if (hours := plan[hours_of(specialty, clinic)]) > most:
                raise InputError(
                    f"{clinic} can staff at most {most:,.0f} hours of {specialty}, and this plan gives it "
                    f"{hours:,.0f}. Lower them, or raise its capacity."
                )
        for specialty, clinic in self._named(network.needed):
            hub = plan[server_of(specialty, clinic)]
            if (onward := plan.get(server_of(specialty, hub), hub)) != hub:
                raise InputError(
                    f"{clinic} sends its {specialty} patients to {hub}, which sends its own to {onward}. "
                    f"Let {hub} serve itself, or send {clinic}'s patients elsewhere."
                )

    def simulate(self, plan: Plan, seed: int) -> Mapping[str, float]:
        return self.network.score(self.staffing(plan), self._demand(seed))

    def simulate_many(self, plans: Array, seeds: Array) -> Array:
        """As `simulate`, drawing each seed's demand only once."""
        names = [output.name for output in self.outputs()]
        values = np.empty((len(plans), len(names)))
        served_by, hours = self._staffings(plans)
        for seed in np.unique(seeds):
            demand = self._demand(int(seed))
            for row in np.flatnonzero(seeds == seed):
                scores = self.network.score(Staffing(served_by[row], hours[row]), demand)
                values[row] = [scores[name] for name in names]
        return values

    def solver(self, question: Question, fixed: Plan) -> Callable[[int, int], Iterator[Solved]] | None:
        named = {*question.goals, *(limit.output for limit in question.limits)}
        measure, *others = sorted(named & _MEASURES) or ["risk"]
        ceilings, floors = {measure: np.inf, "penalty": np.inf}, {"cover": 0.0, "site_cover": 0.0}
        if others or question.kind not in ("trade_off", "best") or not set(question.goals) <= set(ceilings):
            return None
        for limit in question.limits:
            if limit.output in ceilings and limit.at_most is not None and limit.at_least is None:
                ceilings[limit.output] = min(ceilings[limit.output], limit.at_most)
            elif limit.output in floors and limit.at_least is not None and limit.at_most is None:
                floors[limit.output] = max(floors[limit.output], limit.at_least / 100)
            else:
                return None

        from models.specialists.frontier import Request, sweep

        request = Request(
            frozenset(question.goals), measure, ceilings[measure], ceilings["penalty"],
            self.network.penalties(self._today)["penalty"], self._freedoms(question, fixed, **floors),
        )  # fmt: skip
        return partial(sweep, self.network, request, self._as_plan)

    def clusters(self, plan: Plan) -> list[int]:
        """How many clinics serve patients, in each specialty."""
        served_by = self.staffing(plan).served_by
        return [len(set(row[needed])) for row, needed in zip(served_by, self.network.needed, strict=True)]

    def describe(self, plan: Plan) -> str:
        return advice.describe(self.network, self.staffing(plan))

    def changes(self, plan: Plan) -> list[str]:
        return advice.changes(self.network, self.staffing(plan), self._today)

    def gist(self, plan: Plan) -> list[str]:
        return advice.gist(self.network, self.staffing(plan), self._today)

    def remarks(self, plan: Plan, means: Mapping[str, float]) -> list[str]:
        return advice.remarks(self.network, self.staffing(plan), self._today, self._demand(0))

    def views(self, plan: Plan, seed: int) -> list[View]:
        return plan_views(self.network, self.staffing(plan), self._today, self._demand(seed))

    def seconds_per_replication(self) -> float:
        return 3e-4 + 4e-8 * self.network.mean.size * self.inputs.draws

    @cached_property
    def network(self) -> Network:
        return build_network(self.inputs)

    def staffing(self, plan: Plan) -> Staffing:
        served_by, hours = self._staffings(self.space.encode(plan)[None])
        return Staffing(served_by[0], hours[0])

    @property
    def _today(self) -> Staffing:
        return self.staffing(self.todays_plan)

    @cached_property
    def _options(self) -> list[Array]:
        """The clinics that each choice of a serving clinic is among."""
        return [np.flatnonzero(routes) for routes in self.network.routes[self.network.needed]]

    def _named(self, where: Array) -> list[tuple[str, str]]:
        return [(self.network.specialties[i], self.network.clinics[c]) for i, c in np.argwhere(where)]

    def _demand(self, seed: int) -> Array:
        return self.network.draw(np.random.default_rng(seed))

    def _staffings(self, plans: Array) -> Staffing:
        """A batch of plans, along a first axis."""
        network, count = self.network, len(self._options)
        shape = (len(plans), *network.needed.shape)
        served_by, hours = np.broadcast_to(np.arange(shape[-1]), shape).copy(), np.zeros(shape)
        chosen = np.rint(plans[:, :count]).astype(int).T
        served_by[:, network.needed] = np.transpose(
            [o[c] for o, c in zip(self._options, chosen, strict=True)]
        )
        hours[:, network.most_hours > 0] = plans[:, count:]
        return Staffing(served_by, hours)

    def _as_plan(self, staffing: Staffing) -> Plan:
        network = self.network
        servers = [network.clinics[hub] for hub in staffing.served_by[network.needed]]
        return dict(
            zip(self.space.names, servers + staffing.hours[network.most_hours > 0].tolist(), strict=True)
        )

    def _nearest(self, distance: Array) -> Array:
        network, own = self.network, np.arange(len(self.network.clinics))
        # A clinic's own door wins a tie.
        nearest = np.where(network.routes, distance - 1e-9 * np.eye(len(own)), np.inf).argmin(axis=2)
        return np.where(network.needed, nearest, own)

    def _cases(self) -> list[Case]:
        """More staff where they are shortest, and dearer or busier times."""
        network, today, inputs = self.network, self._today, self.inputs
        room = np.minimum(
            network.most_hours - today.hours, network.post or steps_up(today.hours / 10, network.step)
        )
        short = np.where(room > 0, network.asked(today) - today.hours, -np.inf)
        i, clinic = np.unravel_index(short.argmax(), short.shape)
        specialty, site = network.specialties[i], network.clinics[clinic]
        cases = [
            Case(
                name="Demand down 10%", inputs={"demand_level": max(round(0.9 * inputs.demand_level, 6), 10)}
            ),
            Case(
                name="Demand up 10%", inputs={"demand_level": min(round(1.1 * inputs.demand_level, 6), 200)}
            ),
            *(Case(name=name, plan=plan) for name, plan in self.baselines().items()),
        ]
        if room[i, clinic] > 0:
            name = f"Add {advice.amount(network, room[i, clinic])} in {specialty} at {site}"
            hours = min(today.hours[i, clinic] + room[i, clinic], network.most_hours[i, clinic])
            cases.append(Case(name=name, plan={hours_of(specialty, site): float(hours)}))
        return cases

    def _freedoms(
        self, question: Question, fixed: Plan, cover: float, site_cover: float
    ) -> dict[int, Freedom]:
        network, names = self.network, self.space.names
        free = np.array([name not in fixed for name in names])
        start = self.settle(self.space.encode(self.todays_plan | fixed)[None], free)[0]
        self.check_plan(self.space.decode(start))
        ends = np.column_stack([self.space.lower, self.space.upper])
        ends = np.array([question.ranges.get(name, end) for name, end in zip(names, ends, strict=True)])
        low, high = (self._staffings(np.where(free, end, start)[None]).hours[0] for end in ends.T)
        stepped = steps_up(low, network.step), steps_down(high, network.step)
        low, high = np.where(stepped[0] <= stepped[1], stepped, (low, low))
        totals = cover * network.mean.sum(axis=1)
        served_by = self._staffings(start[None]).served_by[0]
        choosing = np.zeros(network.needed.shape, bool)
        choosing[network.needed] = free[: len(self._options)]
        as_started = served_by[..., None] == np.arange(len(network.clinics))
        allowed = np.where(choosing[..., None], network.routes, as_started)
        return {
            i: Freedom(
                allowed[i],
                low[i],
                high[i],
                float(steps_up(totals[i], network.step)),
                site_cover,
                served_by[i],
            )
            for i in np.flatnonzero(network.needed.any(axis=1)).tolist()
        }


def _rounded(number: float, figures: int = 2) -> float:
    return float(f"{number:.{figures}g}")
