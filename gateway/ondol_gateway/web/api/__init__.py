"""The HTTP API, as one router for each subject."""
