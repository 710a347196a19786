"""Example files, made by the ward model as if it were someone else's software.

`python -m carebound.shortlisting.example FOLDER` writes them.
"""

import sys
from pathlib import Path

import numpy as np

from carebound.tables import write_csv
from models.ward import SCENARIO as Ward
from models.ward.inputs import WardInputs
from models.ward.layout import Layout

DESIGNS = "designs.csv"
_OUTPUTS = {"wait_hours.csv": 2, "beds_in_use.csv": 1, "transfers.csv": 0}
_LAYOUTS = [
    Layout(beds, size, bays)
    for beds in range(44, 52)
    for size, bays in ((3, 0), (3, 6), (3, 12), (4, 4), (4, 8), (4, 11), (6, 4), (6, 7), (8, 3), (8, 5))
]


def example_files(replications: int = 50) -> dict[str, bytes]:
    """A matrix for each of the wait, the beds in use and the transfers, and the table of designs."""
    plans = np.repeat(np.array(_LAYOUTS, dtype=float), replications, axis=0)
    runs = Ward(WardInputs()).simulate_many(plans, np.tile(np.arange(replications), len(_LAYOUTS)))
    names = [f"Ward {number + 1}" for number in range(len(_LAYOUTS))]
    files = {}
    for column, (file, decimals) in enumerate(_OUTPUTS.items()):
        matrix = runs[:, column].reshape(len(names), replications).T.round(decimals)
        files[file] = write_csv(names, matrix if decimals else matrix.astype(int))
    rows = [
        (name, layout.beds, layout.bays, layout.bay_size if layout.bays else 0, layout.singles)
        for name, layout in zip(names, _LAYOUTS, strict=True)
    ]
    return files | {DESIGNS: write_csv(["Design", "Beds", "Bays", "Beds in each bay", "Single rooms"], rows)}


if __name__ == "__main__":
    for file_name, content in example_files().items():
        (Path(sys.argv[1]) / file_name).write_bytes(content)
