"""The inputs of the hepatitis C scenario. The paper prints few of its own, so most are public stand-ins."""

from itertools import pairwise
from typing import Any, Literal, Self

from pydantic import model_validator

from models.inputs import Inputs, Row, column, field, table, unique_names

_PROGRAMME = "Screening and treatment"
_NHANES: dict[str, Any] = {"basis": "derived", "source": "NHANES 2003 to 2012"}
_VISITS: dict[str, Any] = {"basis": "derived", "source": "NHANES 2009 to 2012"}
_LIU: dict[str, Any] = {"basis": "sourced", "source": "Liu 2011, PMC3229483, table 1"}
_PERCENT: dict[str, Any] = {"unit": "%", "low": 0, "high": 100}
_TESTS: dict[str, Any] = {
    "unit": "$",
    "low": 0.01,
    "high": 10_000,
    "basis": "sourced",
    "source": "Example inputs of the HEP-CE model; price year not stated",
    "group": _PROGRAMME,
}
_CARE: dict[str, Any] = {
    "unit": "$ a year",
    "low": 0,
    "high": 1_000_000,
    "help": "For each person in this state. It is not paid from the budget.",
    "group": "The care that a cure avoids",
}
_STAGE: dict[str, Any] = {
    **_PERCENT,
    "help": "Of the people infected at the start. The five shares are scaled to add up to 100%.",
    "group": "Liver damage at the start",
}
_STAGE_SOURCED: dict[str, Any] = {**_STAGE, "basis": "sourced", "source": "PMC6211170, table 2"}
_STAGE_SPLIT: dict[str, Any] = {**_STAGE, "source": "Half of the 45.5% in PMC6211170, table 2"}
_COURSE: dict[str, Any] = {**_LIU, "unit": "% in 6 months", "low": 0, "high": 90, "group": "The disease"}
_DEATHS: dict[str, Any] = {**_LIU, "unit": "rate per 6 months", "low": 0, "high": 5, "group": "The disease"}
_QUALITY: dict[str, Any] = {
    "low": 0,
    "high": 1,
    "help": "A healthy or cured person has 1.",
    "basis": "derived",
    "source": "The meta-analysis of Saeed and others, relative to cured people",
    "group": "Quality of life",
}


class Cohort(Row):
    name: str = column("Cohort")
    people: int = column("People", low=1, high=2_000_000_000)
    age: int = column("Age at the start", unit="years", low=0, high=110)
    male_share: float = column("Men", **_PERCENT, **_VISITS)
    infected_men: float = column("Men infected", **_PERCENT, **_NHANES)
    infected_women: float = column("Women infected", **_PERCENT, **_NHANES)
    visits_men: float = column("Men seen in a year", default=80.0, **_PERCENT, **_VISITS)
    visits_women: float = column("Women seen in a year", default=89.0, **_PERCENT, **_VISITS)


class ByAge(Row):
    age: int = column("From age", unit="years", low=0, high=130, written="band")
    men: float = column("Men", low=0, high=1)
    women: float = column("Women", low=0, high=1)


class HcvInputs(Inputs):
    budget: float = field(
        50_000.0, "Budget for ten years", unit="$ million", low=0, high=1_000_000, main=True,
        help="Spread evenly over the ten years.", basis="published", source="Huang (2016), Table 5.1",
    )  # fmt: skip
    drug_cost: float = field(
        94_500.0, "Cost of a course of treatment", unit="$", low=1, high=1_000_000, main=True,
        basis="sourced", source="List price for 12 weeks, trade press of 14 October 2014",
    )  # fmt: skip
    cure_rate: float = field(
        90.0, "Cured by a course", **_PERCENT, main=True, basis="sourced", source="PMC7188080, table 1",
        help="Those not cured go back on the waiting list.",
    )  # fmt: skip
    aware: float = field(
        49.7, "Infected people who already know", **_PERCENT, main=True, basis="sourced",
        source="Denniston 2012, PMC4586034", help="They can be treated without screening.",
    )  # fmt: skip
    cohorts: list[Cohort] = table(
        "hcv/cohort_40.csv", "Cohorts", most=300, main=True, basis="derived",
        source="Size from Huang (2016), section 5.1.3; the rest from NHANES 2003 to 2012",
        help="The people you serve, in groups of one age. All groups share the budget. "
        "Only people seen by a clinician can be offered a test.",
    )  # fmt: skip

    accepts: float = field(
        63.5, "Accept a test when offered", **_PERCENT, group=_PROGRAMME,
        basis="sourced", source="Brady 2017, PMC5582998", help="Those who refuse are never tested.",
    )  # fmt: skip
    linked: float = field(
        70.0, "Diagnosed people who come for treatment", **_PERCENT, group=_PROGRAMME,
        help="The rest are lost to follow-up, whether they knew already or are found by screening.",
    )  # fmt: skip
    clinic_courses: int = field(
        0, "Courses the clinics can start in a year", low=0, high=100_000_000, group=_PROGRAMME,
        help="Leave this at 0 to assume enough for a fifth of everyone who is infected at the start.",
    )  # fmt: skip
    antibody_cost: float = field(36.56, "Cost of a screening test", **_TESTS)
    confirmation_cost: float = field(80.38, "Cost of confirming an infection", **_TESTS)
    spare_screening: Literal["Is returned", "Goes to treatment"] = field(
        "Is returned", "Screening money that cannot be spent", group=_PROGRAMME,
        help="Money is left over when everyone who can be offered a test in a quarter has been.",
    )  # fmt: skip
    carry_over: bool = field(
        False, "Carry unspent treatment money over", group=_PROGRAMME,
        help="It pays for courses in later quarters. Otherwise it is returned.",
    )  # fmt: skip
    most_budget: float = field(
        100.0, "Largest budget to consider", unit="% of the budget", low=100, high=1_000, group=_PROGRAMME,
        help="For the question of health against the size of the budget.",
    )  # fmt: skip
    discount_rate: float = field(
        3.0, "Discount rate", unit="% a year", low=0, high=20, group=_PROGRAMME, **_LIU,
        help="How much less health and money count for each year that they lie ahead.",
    )  # fmt: skip

    stage_0: float = field(22.75, "No scarring (F0)", **_STAGE_SPLIT)
    stage_1: float = field(22.75, "Mild scarring (F1)", **_STAGE_SPLIT)
    stage_2: float = field(32.6, "Moderate scarring (F2)", **_STAGE_SOURCED)
    stage_3: float = field(11.7, "Severe scarring (F3)", **_STAGE_SOURCED)
    stage_4: float = field(10.2, "Cirrhosis (F4)", **_STAGE_SOURCED)

    never_progress: float = field(
        24.2, "Unscarred people who never progress", **_PERCENT, **_LIU, group="The disease"
    )
    clearance: float = field(0.6, "Unscarred people who clear the virus", **_COURSE)
    to_liver_failure: float = field(1.98, "Cirrhosis that turns to liver failure", **_COURSE)
    to_cancer: float = field(1.04, "Cirrhosis or liver failure that turns to cancer", **_COURSE)
    liver_failure_deaths: float = field(0.153, "Deaths from liver failure", **_DEATHS)
    cancer_deaths: float = field(0.2165, "Deaths from liver cancer", **_DEATHS)
    mortality_ratio: float = field(
        1.79, "Deaths from other causes when infected", unit="times the usual", low=0.5, high=10,
        group="The disease", basis="sourced", source="El-Kamary 2011, PMC4542754 (0.77 to 4.19)",
    )  # fmt: skip
    excess_removed: float = field(
        100.0, "Share of those extra deaths that a cure prevents", **_PERCENT, group="The disease",
        help="Their source does not find the extra deaths significant, so 0 is the cautious choice.",
    )  # fmt: skip
    risk_after_cure: float = field(
        25.0, "Risk that cirrhosis keeps after a cure", **_PERCENT, group="The disease",
        help="Of liver failure and cancer, against untreated cirrhosis. As much of its care stays too.",
    )  # fmt: skip
    recurrence: float = field(
        1.85, "Infection returns after a cure", unit="per 1,000 a year", low=0, high=500,
        group="The disease", basis="sourced", source="Simmons 2016",
    )  # fmt: skip
    incidence: float = field(
        5.2, "New infections", unit="per 100,000 a year", low=0, high=20_000, group="The disease",
        basis="derived", source="16,020 in 2010 (Razavi 2013, PMC3763475) among 309 million people",
    )  # fmt: skip
    progression: list[ByAge] = table(
        "hcv/progression.csv", "Chance of the next stage of scarring in 6 months", most=131,
        group="The disease", **_LIU, help="From 0 to 1. Each row holds until the next row's age.",
    )  # fmt: skip
    life_table: list[ByAge] = table(
        "hcv/life_table.csv", "Chance of dying within a year", most=131, group="The disease",
        basis="sourced", source="US Social Security period life table for 2007; under 40, for 2013",
        help="From 0 to 1, for people without the virus. Each row holds until the next row's age.",
    )  # fmt: skip

    quality_infected: float = field(0.955, "Quality of life, infected without cirrhosis", **_QUALITY)
    quality_cirrhosis: float = field(0.854, "Quality of life with cirrhosis", **_QUALITY)
    quality_liver_failure: float = field(0.766, "Quality of life with liver failure", **_QUALITY)
    quality_cancer: float = field(0.842, "Quality of life with liver cancer", **_QUALITY)
    weigh_by_age: bool = field(False, "Let quality of life fall with age", group="Quality of life")
    age_quality: list[ByAge] = table(
        "hcv/age_quality.csv", "Quality of life by age", most=131, group="Quality of life",
        basis="sourced", source="Fryback 2007, PMC2647803, table 3",
        help="From 0 to 1. Used only when quality of life falls with age.",
    )  # fmt: skip

    care_infected: float = field(500.0, "Care of an infection without cirrhosis", **_CARE)
    care_cirrhosis: float = field(2_000.0, "Care of cirrhosis", **_CARE)
    care_liver_failure: float = field(25_000.0, "Care of liver failure", **_CARE)
    care_cancer: float = field(45_000.0, "Care of liver cancer", **_CARE)

    @property
    def stage_shares(self) -> list[float]:
        return [self.stage_0, self.stage_1, self.stage_2, self.stage_3, self.stage_4]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        unique_names([cohort.name for cohort in self.cohorts], "Cohorts")
        if not any(self.stage_shares):
            raise ValueError("Liver damage at the start: all five shares are 0. Raise at least one.")
        for name in ("progression", "life_table", "age_quality"):
            for number, (above, row) in enumerate(pairwise(getattr(self, name)), start=2):
                if row.age <= above.age:
                    raise ValueError(
                        f"{type(self).model_fields[name].title}, row {number}: age {row.age} comes after "
                        f"age {above.age}. List each age once, youngest first."
                    )
        for number, cohort in enumerate(self.cohorts, start=1):
            if cohort.age < self.life_table[0].age:
                raise ValueError(
                    f"Cohorts, row {number}: the age is {cohort.age}, but the table 'Chance of dying within "
                    f"a year' starts at {self.life_table[0].age}. Add younger ages to that table."
                )
        return self
