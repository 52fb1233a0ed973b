"""Loads logs into the store, so that a home starts with a history and calibrated models."""
