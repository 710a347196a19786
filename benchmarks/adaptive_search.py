"""HAS-E and QAS on the sphere: iterations against dimension, beside the bounds of Linz (2018), chapter 4."""

import math

from benchmarks.report import print_table
from engine.adaptive_search import FRAMEWORKS, log_volume_ratio, replications, scaling


def run(quick: bool) -> None:
    runs = 100 if quick else 1_000
    for framework in FRAMEWORKS:
        rows = []
        for dimension in (1, 2, 5, 10, 20, 50):
            found = scaling(framework, dimension, runs, seed=1)
            rows.append(
                [
                    dimension,
                    f"{found.mean:.1f} ± {2 * found.standard_error:.1f}",
                    f"{found.bound:.1f}",
                    f"{found.lipschitz_bound:.0f}",
                    f"{replications(dimension) if framework == 'HAS-E' else 1:,}",
                    f"10^{log_volume_ratio(dimension) / math.log(10):.0f}",
                ]
            )
        header = [
            "Dimension",
            "Iterations",
            "Volume bound",
            "Lipschitz bound",
            "Replications a point",
            "Random search",
        ]
        print_table(f"{framework}: mean of {runs:,} runs, ± two standard errors", header, rows)
