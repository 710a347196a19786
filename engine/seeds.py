"""Seeds: a function of the study's seed and the replication's number, and of nothing else."""

import numpy as np

from engine.space import Array

#: Replications below this are common: any plan may use them, which gives common random numbers.
FIRST_FRESH = 1 << 28
#: Replications from here on are never used by a search, so they can check its answer.
FIRST_HELD_OUT = 15 << 28


class Seeds:
    """A keyed permutation of the 32-bit numbers: no two replications share a seed, and every
    generator in common use, `numpy.random.seed` included, accepts the result."""

    def __init__(self, study_seed: int) -> None:
        self._keys = np.random.SeedSequence(study_seed).generate_state(3)

    def __call__(self, replications: Array) -> Array:
        mixed = np.asarray(replications).astype(np.uint32)
        for key in self._keys:
            mixed = (mixed ^ key) * np.uint32(0x7FEB352D)
            mixed = (mixed ^ (mixed >> 15)) * np.uint32(0x846CA68B)
            mixed ^= mixed >> 16
        return mixed.astype(np.uint64)
