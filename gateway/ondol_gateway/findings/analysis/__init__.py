"""Findings for a recorded log, by the checks and detectors that the gateway runs."""
