"""A package, so that a library which installs its own `tests` cannot stand in for these."""
