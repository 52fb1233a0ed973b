"""Puts the parts together and runs them. Only entry points import this."""
