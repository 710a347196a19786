"""From an extract of a hospital's records to a study whose model has been checked against them.

Patients' rows live only in memory, in `Extract` and `Records`. All that outlasts a fit is an aggregate,
under labels that `categories` has let through.
"""
