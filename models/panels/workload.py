"""What a plan asks of each physician on an average open day, with no simulation."""

from dataclasses import dataclass
from typing import Self

from engine.space import Array
from models.panels.system import HOUR, Layout, System


@dataclass(frozen=True, eq=False)
class Workload:
    """Each panel's list, and its hours a day asked for and available."""

    layout: Layout
    patients: Array
    visits: Array
    virtual: Array
    visit_time: Array
    virtual_time: Array

    @classmethod
    def of(cls, system: System, layout: Layout) -> Self:
        """The workload under one plan."""
        virtual = system.virtual[system.groups]
        return cls(
            layout,
            patients=system.patients @ layout.mix,
            visits=(system.rates * (1 - virtual)) @ layout.mix * system.visit / HOUR,
            virtual=(system.rates * virtual) @ layout.mix * system.reply / HOUR,
            visit_time=(system.closes - layout.opens).mean(axis=1) / HOUR,
            virtual_time=layout.opens.mean(axis=1) / HOUR,
        )

    @property
    def loads(self) -> Array:
        """The hours asked of each physician, as a share of those worked."""
        return (self.visits + self.virtual) / (self.visit_time + self.virtual_time)
