"""The parts of the optional copy in InfluxDB, which `sources.influx_mirror` runs. SQLite stays the record."""
