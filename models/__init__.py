"""The healthcare scenarios: one subpackage each, behind `models.scenario.Scenario`."""
