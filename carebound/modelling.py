"""What an analyst's own model is written with. See docs/own-model.md."""

from carebound.own.programs import read_figures, run_program, small_seed
from engine.errors import InputError
from engine.space import Plan
from engine.variables import Choice, Integer, Real
from models.inputs import Inputs, Row, column, field, table
from models.question import Case, Limit, Question
from models.records import Filled, Fitting, Learnt, Visits
from models.scenario import Decision, Output, Scenario, Solved
from models.views import Arrow, Bars, Box, Diagram, Flow, Lines, Map, Moment, Place, Series, Table, View

__all__ = [
    "Arrow",
    "Bars",
    "Box",
    "Case",
    "Choice",
    "Decision",
    "Diagram",
    "Filled",
    "Fitting",
    "Flow",
    "InputError",
    "Inputs",
    "Integer",
    "Learnt",
    "Limit",
    "Lines",
    "Map",
    "Moment",
    "Output",
    "Place",
    "Plan",
    "Question",
    "Real",
    "Row",
    "Scenario",
    "Series",
    "Solved",
    "Table",
    "View",
    "Visits",
    "column",
    "field",
    "read_figures",
    "run_program",
    "small_seed",
    "table",
]
