"""A study being set up: everything that a planner has typed, valid or not, and the study that it gives.

`Draft` holds what was typed. `Form` reads it, for the page to show and for Run to submit.
"""
