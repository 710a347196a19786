"""A ward's design, and what it costs."""

from typing import NamedTuple

from engine.space import Plan
from models.ward.inputs import WardInputs


class Layout(NamedTuple):
    """Beds, of which some are in bays of one size and the rest in single rooms."""

    beds: int
    bay_size: int
    bays: int

    @property
    def singles(self) -> int:
        return self.beds - self.bay_size * self.bays

    @classmethod
    def of(cls, plan: Plan) -> "Layout":
        """The plan, without any bays that do not fit."""
        beds, size = int(plan["beds"]), int(plan["bay_size"])
        return cls(beds, size, min(int(plan["bays"]), beds // size))

    def plain(self, size: int) -> "Layout":
        """The same ward. Without bays their size means nothing, so it takes this one."""
        return self if self.bays else self._replace(bay_size=size)

    def beds_built(self, today: "Layout") -> int:
        """The beds in rooms that today's ward does not have. Closing a room needs no work."""
        kept_bays = min(self.bays, today.bays) if self.bay_size == today.bay_size else 0
        return self.beds - kept_bays * self.bay_size - min(self.singles, today.singles)

    def building_cost(self, today: "Layout", inputs: WardInputs) -> float:
        """What is paid once to get here from today's ward."""
        return self.beds_built(today) * inputs.conversion_cost

    def yearly_cost(self, today: "Layout", inputs: WardInputs) -> float:
        """Running the ward, and a year's share of the building work."""
        running = self.beds * inputs.bed_cost + self.singles * inputs.single_room_cost
        return running + self.building_cost(today, inputs) / inputs.conversion_years

    def fits_both_sexes(self, inputs: WardInputs) -> bool:
        """Whether some division of the bays leaves each sex more beds than it fills on average."""
        women = inputs.beds_needed * inputs.women / 100
        men = inputs.beds_needed - women
        for theirs in range(self.bays + 1):
            room = (theirs * self.bay_size, (self.bays - theirs) * self.bay_size)
            spilling = [
                need - beds for need, beds in zip((women, men), room, strict=True) if need >= beds and need
            ]
            if not spilling or sum(spilling) < self.singles:
                return True
        return False
