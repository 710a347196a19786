import ciw

from carebound.modelling import Decision, Inputs, Integer, Limit, Output, Question, Scenario


class Clinic(Scenario[Inputs]):
    name, title, summary, inputs_type = "ciw-clinic", "Nurse, then doctor", "Which staff to roster?", Inputs

    def decisions(self):
        return [Decision(Integer("nurses", 1, 6), "Nurses"), Decision(Integer("doctors", 1, 6), "Doctors")]

    def outputs(self):
        return [Output("wait", "Wait", "minutes"), Output("cost", "Cost of a day", "$", exact=True)]

    def today(self):
        return {"nurses": 2, "doctors": 2}

    def questions(self):
        return [Question(kind="best", goals=["wait"], limits=[Limit(output="cost", at_most=3000)])]

    def simulate(self, plan, seed):
        ciw.seed(seed)
        gap, nurse, doctor = (ciw.dists.Exponential(1 / minutes) for minutes in (8, 12, 20))
        staff, onward = [plan["nurses"], plan["doctors"]], [[0.0, 0.6], [0.0, 0.0]]
        times = {"arrival_distributions": [gap, None], "service_distributions": [nurse, doctor]}
        day = ciw.Simulation(ciw.create_network(number_of_servers=staff, routing=onward, **times))
        day.simulate_until_max_customers(60)
        wait = sum(visit.waiting_time for visit in day.get_all_records()) / 60
        return {"wait": wait, "cost": 300 * plan["nurses"] + 700 * plan["doctors"]}
