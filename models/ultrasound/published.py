"""The 21 plans of Huang (2016), Tables 5.4 to 5.6."""

from dataclasses import dataclass

import numpy as np

from engine.space import Array
from models.inputs import shipped_rows
from models.ultrasound.inputs import UltrasoundInputs


@dataclass(frozen=True, eq=False)
class PublishedPlan:
    #: The ultrasound accuracy, relative to MRI and in percent, for which the paper found it.
    quality: int
    design: int
    row: Array


def published_plans(inputs: UltrasoundInputs) -> list[PublishedPlan]:
    """Empty unless these inputs have the paper's decisions, clinics and centres, with room for its slots."""
    paper = UltrasoundInputs()
    clinics = [clinic.name for clinic in inputs.clinics]
    centres = {centre.name: centre.most_slots for centre in inputs.centres}
    if inputs.slots_per != paper.slots_per or inputs.unclear_share:
        return []
    if set(clinics) != {clinic.name for clinic in paper.clinics}:
        return []
    if centres != {centre.name: centre.most_slots for centre in paper.centres}:
        return []
    return [
        PublishedPlan(
            int(line["quality"]),
            int(line["design"]),
            np.array(
                [name in line["machines"].split(";") for name in clinics] + [float(line[c]) for c in centres]
            ),
        )
        for line in shipped_rows("ultrasound/published_plans.csv")
    ]
