"""Scenario files: YAML, checked against a schema, and turned into a problem and its method."""

from .build import Scenario, load_scenario

__all__ = ["Scenario", "load_scenario"]
