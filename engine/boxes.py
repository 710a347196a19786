"""A set of boxes, as results report them."""

from dataclasses import dataclass

from engine.space import Array


@dataclass(frozen=True, eq=False)
class Boxes:
    """Corners [k, d], with integer and choice bounds included."""

    lower: Array
    upper: Array
    #: Each box's share of the whole space.
    shares: Array
    #: The iteration at which each box got its present class.
    iterations: Array

    @property
    def share(self) -> float:
        return float(self.shares.sum())

    def __len__(self) -> int:
        return len(self.lower)
