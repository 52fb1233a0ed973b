"""Sends findings to the webhooks and ntfy topics that the site file names."""
