"""Finds out why a home's gateway, broker, nodes or exports are not working, and changes nothing."""
