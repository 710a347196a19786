"""How long a study has left, from how fast it has gone."""

import time

from carebound import words

#: Until it has worked for this long, the trial's figure is the better guide.
_SETTLING_SECONDS = 5
_WORTH_SAYING_SECONDS = 10


class Pace:
    def __init__(self) -> None:
        #: What one run is expected to take, on all the workers together.
        self.expected = 0.0
        self._first: tuple[float, int] | None = None

    def working(self, done: int) -> None:
        """New work has begun. What went before was replayed, and says nothing of the pace."""
        self._first = self._first or (time.monotonic(), done)

    def seconds_a_run(self, done: int) -> float:
        if self._first and done > self._first[1]:
            elapsed = time.monotonic() - self._first[0]
            if elapsed > _SETTLING_SECONDS:
                return elapsed / (done - self._first[1])
        return self.expected

    def with_time_left(self, message: str, done: int, runs_left: float) -> str:
        left = runs_left * self.seconds_a_run(done)
        return f"{message}, about {words.duration(left)} left" if left > _WORTH_SAYING_SECONDS else message
