"""The treatment centre of the treat-sim package (Thomas Monks, MIT licence). `pip install treat-sim`."""

from treat_sim import model

from carebound.modelling import Decision, Inputs, Integer, Limit, Output, Question, Scenario

ROOMS = {"n_triage": "Triage bays", "n_reg": "Desks", "n_exam": "Exam rooms", "n_cubicles_1": "Cubicles"}
STAY = "05_total_time(non-trauma)"


class Centre(Scenario[Inputs]):
    name, title, summary, inputs_type = "treatment-centre", "Treatment centre", "Which rooms to add?", Inputs

    def decisions(self):
        return [Decision(Integer(name, 1, 6), label) for name, label in ROOMS.items()]

    def outputs(self):
        return [Output(STAY, "Stay of non-trauma patients", "minutes"), Output("rooms", "Rooms", exact=True)]

    def today(self):
        return {"n_triage": 1, "n_reg": 1, "n_exam": 3, "n_cubicles_1": 1}

    def questions(self):
        return [Question(kind="best", goals=[STAY], limits=[Limit(output="rooms", at_most=10)])]

    def simulate(self, plan, seed):
        day = model.single_run(model.Scenario(**plan), random_no_set=seed)
        return day.assign(rooms=sum(plan.values()))
