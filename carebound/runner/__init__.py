"""Runs queued jobs outside the dashboard: one supervisor for each home, and a process for each job.

Any of these processes may be killed at any moment. A job's journal is in the store, so its next turn
replays the journal and goes on. Making way for others and shutting down take that same path.
"""

from carebound.runner.control import ensure_runner, stop_runner

__all__ = ["ensure_runner", "stop_runner"]
