"""The HTTP API and its login."""
