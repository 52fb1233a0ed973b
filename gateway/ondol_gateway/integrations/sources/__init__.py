"""The feeds: where weather and prices come from, the copy to InfluxDB, and how each is doing."""
