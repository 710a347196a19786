"""An own model for trying faults on.

It is slow, or goes wrong, only from when its tally file exists until a file ending .over joins it.
"""

import os
import random
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from engine.space import Plan
from engine.variables import Real
from models.inputs import Inputs, field
from models.scenario import Decision, Output, Scenario


class SlowInputs(Inputs):
    #: Each replication adds a line to this file: the time, its process, its plan and its seed.
    tally: str = field("", "Tally file")
    pause: float = field(0.01, "Length of a replication", unit="seconds", low=0, high=3600)
    fault: Literal["none", "raise", "crash", "hoard"] = field("none", "Fault")


class SlowClinic(Scenario[SlowInputs]):
    name = "slow_clinic"
    title = "Slow clinic"
    summary = "Choose the hours and the share of appointments that give the shortest wait."
    inputs_type = SlowInputs

    def decisions(self) -> list[Decision]:
        return [Decision(Real("hours", 6, 14), "Hours"), Decision(Real("booked", 0, 100), "Booked", "%")]

    def outputs(self) -> list[Output]:
        return [Output("wait", "Wait", "minutes")]

    def today(self) -> Plan:
        return {"hours": 8.0, "booked": 20.0}

    def simulate(self, plan: Plan, seed: int) -> Mapping[str, float]:
        if (tally := Path(self.inputs.tally)).is_file() and not tally.with_suffix(".over").exists():
            with tally.open("a") as lines:
                self._misbehave(tally)
                lines.write(f"{time.time()} {os.getpid()} {plan['hours']},{plan['booked']},{seed}\n")
        noise = random.Random(seed).gauss(0, 1)
        return {"wait": 10 + (plan["hours"] - 11) ** 2 + (plan["booked"] / 20 - 3) ** 2 + noise}

    def _misbehave(self, tally: Path) -> None:
        if self.inputs.fault == "raise":
            print("seeing a patient")
        if self.inputs.fault == "crash":
            os._exit(9)
        if self.inputs.fault == "raise" and len(tally.read_bytes().splitlines()) >= 100:
            raise ValueError("the diary is full")
        if self.inputs.fault == "hoard":
            self.hoard = b"x" * 300_000_000
        time.sleep(self.inputs.pause)
