"""Shows a home in Home Assistant through MQTT discovery, and takes its commands."""
