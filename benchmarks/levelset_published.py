"""All three PBnB variants beside Tables 4.1 and 4.2 of Huang (2016)."""

from collections.abc import Iterator

import numpy as np

from benchmarks.levelset_cases import EPSILON, Truth, covers, sphere_level
from benchmarks.report import print_table
from carebound.api import pbnb
from engine.functions import FUNCTIONS, sphere
from engine.methods import methods_of
from engine.results import LevelSet

#: Samples and maintained share, by function and dimension.
TABLE_4_2 = {
    "rosenbrock": {2: (6_004, 0.0430), 3: (159_655, 0.0583), 5: (71_529_641, 0.0577)},
    "centred-sinusoidal": {2: (10_195, 0.0429), 3: (212_563, 0.0487), 5: (126_702_225, 0.0414)},
    "shifted-sinusoidal": {2: (3_254, 0.0449), 3: (104_825, 0.0538), 5: (130_595_965, 0.0467)},
}
#: Runs in 100 that wrongly maintained and pruned anything, by dimension, under noise. None did without noise.
TABLE_4_1 = {2: (0, 5), 3: (0, 0)}
#: Budgets in points, and replications a point. The 2013 variant would run for millions, and names no number.
_POINTS, _REPLICATIONS = {"2016": 300_000, "2013": 100_000}, {"2016": 20, "2013": 5}


def run(quick: bool) -> None:
    seeds = 2 if quick else 100
    header = [
        "Variant",
        "Dimension",
        "Noise",
        "Evaluations",
        "Maintained",
        "Runs with any wrong (maintained, pruned)",
    ]
    header += ["Table 4.1", "Runs over ε", "Worst wrong share", "Interval covered", "Runs with a guarantee"]
    print_table(f"The sphere over {seeds} seeds", header, _sphere_rows(seeds))
    seeds = 1 if quick else 5
    print_table(
        f"The 2016 variant beside Table 4.2: samples and maintained share, medians of {seeds} seeds",
        ["Function", "Dimension", "Table 4.2", "Ours", "Ours, stopped earlier"],
        _table_4_2(seeds),
    )


def _sphere_rows(seeds: int) -> Iterator[list[object]]:
    for dimension in (2, 3):
        level = sphere_level(dimension)
        truth = Truth(FUNCTIONS["sphere"].problem(dimension), sphere, level, 1024 if dimension == 2 else 128)
        for variant in methods_of("good_enough"):
            for noise in (0, 1):
                problem = FUNCTIONS["sphere"].problem(dimension, noise)
                settings: dict = {"budget": 50_000}
                if variant != "audited":
                    points = _POINTS[variant] * (_REPLICATIONS[variant] if noise else 1)
                    settings = {"budget": points, "max_replications": _REPLICATIONS[variant]}
                results = (pbnb(problem, seed=seed, variant=variant, **settings) for seed in range(seeds))
                table = np.array([_measures(result, truth, level) for result in results])
                evaluations, maintained = np.median(table[:, :2], axis=0)
                any_maintained, any_pruned, covered, guaranteed = table[:, 3:].sum(axis=0).astype(int)
                paper = TABLE_4_1[dimension] if noise else (0, 0)
                yield [
                    *(variant, dimension, "N(0, 1)" if noise else "none"),
                    *(f"{evaluations:,.0f}", f"{maintained:.1%}", f"{any_maintained}, {any_pruned}"),
                    f"{paper[0]}, {paper[1]}" if variant == "2016" else "",
                    *((table[:, 2] > EPSILON).sum(), f"{table[:, 2].max():.3%}", covered, guaranteed),
                ]


def _measures(result: LevelSet, truth: Truth, level: float) -> list[float]:
    # A box's furthest and nearest points say exactly whether any of it is misclassed.
    furthest = sphere(np.maximum(abs(result.maintained.lower), abs(result.maintained.upper)))
    nearest = sphere(np.clip(0, result.pruned.lower, result.pruned.upper))
    return [
        *(result.evaluations, result.maintained.share, max(truth.wrong(result))),
        *((furthest > level).any(), (nearest < level).any()),
        *(covers(result, level), result.guarantee is not None),
    ]


def _table_4_2(seeds: int) -> Iterator[list[object]]:
    for dimension, coarser in ((2, 1 / 20), (3, 1 / 16)):
        for name, published in TABLE_4_2.items():
            problem, figures = FUNCTIONS[name].problem(dimension), [published[dimension]]
            for resolution in (1 / 32, coarser):
                results = [
                    pbnb(problem, budget=10**6, seed=seed, variant="2016", resolution=resolution)
                    for seed in range(seeds)
                ]
                figures.append(np.median([(r.evaluations, r.maintained.share) for r in results], axis=0))
            yield [
                FUNCTIONS[name].title,
                dimension,
                *(f"{count:,.0f}, {share:.1%}" for count, share in figures),
            ]
