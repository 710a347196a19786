"""Plotly figures. None of them fetches anything, and users' text is escaped on the way in."""
