"""Analysts' own models: finding them, loading each apart from the rest, and telling their versions apart."""
