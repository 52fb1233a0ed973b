"""Home Assistant, InfluxDB, notifications, and the weather and price services."""
